import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import { intervalFor, now, type SharedMetrics } from '../shared-metrics.js';

/** This thread too is late on a busy machine. Only when it is later than this did the process stand still. */
const FROZEN_MS = 250;
/** A stall is the program's own if at least this part of `stallMs` went on anything but waiting for a processor. */
const MIN_APP_SHARE = 1 / 4;

/** Times the main thread's delay, leaving out what is not the program's doing. */
export class StallClock {
  /** For how long this thread has seen the heartbeat overdue. */
  seenMs = 0;
  /** The part of that in which the main thread did not wait for a processor. */
  ownMs = 0;

  readonly #metrics: SharedMetrics;
  readonly #stallMs: number;
  #beatAt = 0;
  #polledAt = 0;
  #lastSchedstat: { ranMs: number; waitedMs: number } | undefined;

  constructor(metrics: SharedMetrics, stallMs: number) {
    this.#metrics = metrics;
    this.#stallMs = stallMs;
  }

  /** The block began at some time after the last heartbeat, so it may be up to an interval longer than `seenMs`. */
  get mayHaveStalled(): boolean {
    const isLongEnough = this.seenMs + 1.5 * intervalFor(this.#stallMs) >= this.#stallMs;
    return isLongEnough && this.ownMs >= MIN_APP_SHARE * this.#stallMs;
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
      this.#lastSchedstat = undefined;
    }
    const interval = intervalFor(this.#stallMs);
    const isFirstPoll = this.#polledAt === 0;
    const from = Math.max(this.#polledAt, beatAt + interval);
    this.#polledAt = now();
    const elapsed = this.#polledAt - from;
    if (elapsed <= 0) return;

    // A suspended process has both threads stopped, so a long gap between two looks counts as a short one.
    const seen = Math.min(elapsed, isFirstPoll ? this.#stallMs / 2 : 2 * interval);
    if (!isFirstPoll && elapsed > seen + FROZEN_MS) this.#metrics.frozenMs += elapsed - seen;
    this.seenMs += seen;
    this.ownMs += this.#withoutCpuWait(seen);
  }

  /** Linux tells how long a thread has run, and how long it has waited to. Elsewhere all the time counts. */
  #withoutCpuWait(ms: number): number {
    const [ranMs = 0, waitedMs = 0] = readProcFile('schedstat')
      .split(' ')
      .map((nanoseconds) => Number(nanoseconds) / 1e6);
    if (!(ranMs > 0)) return ms;
    const before = this.#lastSchedstat ?? { ranMs, waitedMs };
    this.#lastSchedstat = { ranMs, waitedMs };

    // A wait is added up only once it is over, so it says nothing of a thread that still wants to run.
    const stat = readProcFile('stat');
    const isRunnable = stat[stat.lastIndexOf(')') + 2] === 'R';
    return isRunnable ? ranMs - before.ranMs : Math.max(0, ms - (waitedMs - before.waitedMs));
  }
}

function readProcFile(file: string): string {
  return safeCall(() => fs.readFileSync(`/proc/self/${file}`, 'utf8'), '');
}
