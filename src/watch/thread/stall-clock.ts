import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import { intervalFor, now, type SharedMetrics } from '../shared-metrics.js';

/** This thread too is late on a busy machine. Only when it is later than this did the process stand still. */
const FROZEN_MS = 250;
/** A stall is the program's own if at least this part of `stallMs` went on anything but waiting for a processor. */
const OWN_SHARE = 1 / 4;

/** Times the main thread's delay, leaving out what is not the program's doing. */
export class StallClock {
  /** For how long this thread has seen the heartbeat overdue. */
  seenMs = 0;
  /** The part of that in which the main thread did not wait for a processor. */
  ownMs = 0;

  readonly #metrics: SharedMetrics;
  readonly #stallMs: number;
  #beatAt = 0;
  #lookedAt = 0;
  #scheduled: { ranMs: number; waitedMs: number } | undefined;

  constructor(metrics: SharedMetrics, stallMs: number) {
    this.#metrics = metrics;
    this.#stallMs = stallMs;
  }

  /** The block began at some time after the last heartbeat, so it may be up to an interval longer than `seenMs`. */
  get mayHaveStalled(): boolean {
    const isLongEnough = this.seenMs + 1.5 * intervalFor(this.#stallMs) >= this.#stallMs;
    return isLongEnough && this.ownMs >= OWN_SHARE * this.#stallMs;
  }

  get hasStalled(): boolean {
    return this.mayHaveStalled && this.seenMs >= this.#stallMs;
  }

  get blockedMs(): number {
    return Math.round(now() - this.#beatAt - this.#metrics.frozenMs);
  }

  advance(beatAt: number): void {
    if (beatAt !== this.#beatAt) {
      this.#beatAt = beatAt;
      this.seenMs = this.ownMs = this.#metrics.frozenMs = 0;
      this.#scheduled = undefined;
    }
    const interval = intervalFor(this.#stallMs);
    const isFirstLook = this.#lookedAt === 0;
    const from = Math.max(this.#lookedAt, beatAt + interval);
    this.#lookedAt = now();
    const elapsed = this.#lookedAt - from;
    if (elapsed <= 0) return;

    // A suspended process has both threads stopped, so a long gap between two looks counts as a short one.
    const seen = Math.min(elapsed, isFirstLook ? this.#stallMs / 2 : 2 * interval);
    if (!isFirstLook && elapsed > seen + FROZEN_MS) this.#metrics.frozenMs += elapsed - seen;
    this.seenMs += seen;
    this.ownMs += this.#ownPartOf(seen);
  }

  /** Linux tells how long a thread has run, and how long it has waited to. Elsewhere all the time counts. */
  #ownPartOf(ms: number): number {
    const [ranMs = 0, waitedMs = 0] = ofMainThread('schedstat')
      .split(' ')
      .map((nanoseconds) => Number(nanoseconds) / 1e6);
    if (!(ranMs > 0)) return ms;
    const before = this.#scheduled ?? { ranMs, waitedMs };
    this.#scheduled = { ranMs, waitedMs };

    // A wait is added up only once it is over, so it says nothing of a thread that still wants to run.
    const stat = ofMainThread('stat');
    const wantsToRun = stat[stat.lastIndexOf(')') + 2] === 'R';
    return wantsToRun ? ranMs - before.ranMs : Math.max(0, ms - (waitedMs - before.waitedMs));
  }
}

function ofMainThread(file: string): string {
  return safeCall(() => fs.readFileSync(`/proc/self/${file}`, 'utf8'), '');
}
