import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import { copySample, inspector, type Sample, type SampleCopy, takeSample } from './sample.js';
import { intervalFor, MIB, measureHeap, now, type SharedMetrics } from './shared-metrics.js';

/** A time in which the event loop did not turn. */
export interface Stall {
  blockedMs: number;
  sample: Sample | undefined;
}

/** The heap is measured this often while the size of the process stays the same. */
const MEASURE_MS = 2000;

/** The main thread's sign of life. Each beat also learns whether a stall has just ended. */
export class Heartbeat {
  /** Whether a thread is there to find stalls. */
  isWatched = true;

  readonly #metrics: SharedMetrics;
  readonly #stallMs: number;
  readonly #onBeat: (stall: Stall | undefined) => void;
  readonly #timer: NodeJS.Timeout;
  #sample: Sample | undefined;
  #measuredAt = 0;
  #idleMs = idleMs();
  #cpuMs = Infinity;

  constructor(metrics: SharedMetrics, stallMs: number, onBeat: (stall: Stall | undefined) => void) {
    this.#metrics = metrics;
    this.#stallMs = stallMs;
    this.#onBeat = onBeat;
    this.#timer = setInterval(this.beat, intervalFor(stallMs)).unref();
    metrics.beatAt = now();
    this.#measure();
  }

  readonly beat = (): void => {
    const { beatAt: previous, stalledBeat, frozenMs, rss, rssWithHeap } = this.#metrics;
    const [beatAt, idleBefore, sample] = [now(), this.#idleMs, this.#sample];
    this.#metrics.beatAt = beatAt;
    this.#idleMs = idleMs();
    this.#sample = undefined;
    if (beatAt - this.#measuredAt >= MEASURE_MS || Math.abs(rss - rssWithHeap) >= MIB) this.#measure();

    const blockedMs = Math.round(beatAt - previous - frozenMs - (this.#idleMs - idleBefore));
    const isCausedByApp = this.isWatched ? stalledBeat === previous : this.#wasBusy();
    this.#onBeat(isCausedByApp && blockedMs >= this.#stallMs ? { blockedMs, sample } : undefined);
  };

  /** Runs in an inspector interrupt, with all the limits that sample.ts describes. */
  sample(): SampleCopy {
    this.#measure();
    this.#sample = takeSample();
    return copySample(this.#sample, this.#metrics.beatAt);
  }

  goUnwatched(): void {
    this.isWatched = false;
    this.#cpuMs = cpuMs();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #measure(): void {
    this.#measuredAt = now();
    measureHeap(this.#metrics);
    this.#metrics.debuggable = Number(inspector?.url() !== undefined);
  }

  /** With nobody looking on, only the processor time tells a stall from a process that was suspended. */
  #wasBusy(): boolean {
    const before = this.#cpuMs;
    this.#cpuMs = cpuMs();
    return this.#cpuMs - before >= this.#stallMs / 2;
  }
}

/** For how long the event loop has waited for work, in all. */
function idleMs(): number {
  return performance.nodeTiming?.idleTime ?? 0;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
