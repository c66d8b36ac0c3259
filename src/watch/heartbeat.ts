import { clearInterval, setInterval } from 'node:timers';
import { type Gauges, intervalFor, now } from './gauges.js';
import { measureHeap } from './heap.js';
import { inspector } from './inspector.js';
import { copySample, type Sample, type SampleCopy, takeSample } from './sample.js';

/** A time in which the event loop did not turn. */
export interface Stall {
  blockedMs: number;
  sample: Sample | undefined;
}

/** The main thread's sign of life. Each beat also learns whether a stall has just ended. */
export class Heartbeat {
  /** Whether a thread is there to find stalls. */
  isWatched = true;

  readonly #gauges: Gauges;
  readonly #stallMs: number;
  readonly #onBeat: (stall: Stall | undefined) => void;
  readonly #timer: NodeJS.Timeout;
  #sample: Sample | undefined;
  #cpuMs = Infinity;

  constructor(gauges: Gauges, stallMs: number, onBeat: (stall: Stall | undefined) => void) {
    this.#gauges = gauges;
    this.#stallMs = stallMs;
    this.#onBeat = onBeat;
    this.#timer = setInterval(this.beat, intervalFor(stallMs)).unref();
    gauges.beatAt = now();
    this.#measure();
  }

  readonly beat = (): void => {
    const { beatAt: previous, stalledBeat, frozenMs } = this.#gauges;
    this.#gauges.beatAt = now();
    const sample = this.#sample;
    this.#sample = undefined;
    this.#measure();
    const blockedMs = Math.round(this.#gauges.beatAt - previous - frozenMs);
    const hasStalled = this.isWatched ? stalledBeat === previous : this.#wasBusyFor(blockedMs);
    this.#onBeat(hasStalled ? { blockedMs, sample } : undefined);
  };

  /** Runs in an inspector interrupt, with all the limits that sample.ts describes. */
  sample(): SampleCopy {
    this.#measure();
    this.#sample = takeSample();
    return copySample(this.#sample, this.#gauges.beatAt);
  }

  goUnwatched(): void {
    this.isWatched = false;
    this.#cpuMs = cpuMs();
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #measure(): void {
    measureHeap(this.#gauges);
    this.#gauges.debuggable = Number(inspector?.url() !== undefined);
  }

  /** With nobody looking on, only the processor time tells a stall from a process that was suspended. */
  #wasBusyFor(blockedMs: number): boolean {
    const before = this.#cpuMs;
    this.#cpuMs = cpuMs();
    const isLate = blockedMs - intervalFor(this.#stallMs) >= this.#stallMs;
    return isLate && this.#cpuMs - before >= this.#stallMs / 2;
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}
