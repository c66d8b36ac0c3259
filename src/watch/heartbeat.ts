import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import { copySample, inspector, type Sample, type SampleCopy, takeSample } from './sample.js';
import { intervalFor, MIB, measureHeap, now, type SharedMetrics } from './shared-metrics.js';

/** A period during which the event loop was blocked. */
export interface Stall {
  blockedMs: number;
  sample: Sample | undefined;
}

/** The interval between heap measurements while the memory usage (RSS) of the process is stable. */
const MEASURE_MS = 2000;

/**
 * A timer on the main thread that writes the current time to shared memory. A worker (the watchdog thread)
 * reads that time to detect a blocked event loop. Each tick also checks whether the event loop has just been
 * blocked, and passes the result to `onBeat`.
 */
export class Heartbeat {
  /** Whether the watchdog thread, which detects a blocked event loop, is running. */
  hasWatchdog = true;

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
    const isCausedByApp = this.hasWatchdog ? stalledBeat === previous : this.#wasBusy();
    this.#onBeat(isCausedByApp && blockedMs >= this.#stallMs ? { blockedMs, sample } : undefined);
  };

  /**
   * Captures the stack and context of the running code, and returns a copy for the worker thread that
   * monitors this one. The inspector interrupts the application at any point to call this. It must not run
   * regular expressions or application code, because Node 20 and 22 crash if one regular expression
   * interrupts another.
   */
  sample(): SampleCopy {
    this.#measure();
    this.#sample = takeSample();
    return copySample(this.#sample, this.#metrics.beatAt);
  }

  /**
   * Switches to detecting a blocked event loop by CPU time. Called when the worker thread that normally
   * detects it has failed.
   */
  useCpuFallback(): void {
    this.hasWatchdog = false;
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

  /**
   * Returns whether the process used at least half of `stallMs` in CPU time since the previous call. When no
   * worker thread is monitoring the main thread, only CPU time can distinguish a blocked event loop from a
   * suspended process.
   */
  #wasBusy(): boolean {
    const before = this.#cpuMs;
    this.#cpuMs = cpuMs();
    return this.#cpuMs - before >= this.#stallMs / 2;
  }
}

/** Returns the total time that the event loop has been idle, in milliseconds. */
function idleMs(): number {
  return performance.nodeTiming?.idleTime ?? 0;
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
