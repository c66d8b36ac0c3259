import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import { intervalFor, now, type SharedMetrics } from '../shared-metrics.js';

/**
 * This worker thread wakes up on a timer to check the main thread. If it wakes up late by more than this, the
 * whole process is assumed to have been suspended. Shorter delays are normal on a busy machine.
 */
const FROZEN_MS = 250;
/**
 * A delay counts as a blocked event loop only if the application caused at least this fraction of `stallMs`
 * (500 ms of the default 2,000). Time spent waiting for a CPU on a busy machine is not the application's.
 */
const MIN_APP_SHARE = 1 / 4;

/**
 * Measures how late the main thread is in updating its heartbeat (a timestamp in shared memory). It excludes
 * delays that the application did not cause, such as a suspended process or waiting for a CPU.
 */
export class StallClock {
  /** How long the main thread's regular timer has been overdue, as observed from this worker thread. */
  overdueMs = 0;
  /** The part of `overdueMs` that the application caused, which excludes time spent waiting for a CPU. */
  appMs = 0;

  readonly #metrics: SharedMetrics;
  readonly #stallMs: number;
  #beatAt = 0;
  #polledAt = 0;
  #lastSchedstat: { ranMs: number; waitedMs: number } | undefined;

  constructor(metrics: SharedMetrics, stallMs: number) {
    this.#metrics = metrics;
    this.#stallMs = stallMs;
  }

  /**
   * Whether the event loop may have been blocked for `stallMs` already. `overdueMs` counts from when the main
   * thread's timer was due, but the block may have started up to one timer interval before that.
   */
  get mayHaveStalled(): boolean {
    const isLongEnough = this.overdueMs + 1.5 * intervalFor(this.#stallMs) >= this.#stallMs;
    return isLongEnough && this.appMs >= MIN_APP_SHARE * this.#stallMs;
  }

  get hasStalled(): boolean {
    return this.mayHaveStalled && this.overdueMs >= this.#stallMs;
  }

  get blockedMs(): number {
    return Math.round(now() - this.#beatAt - this.#metrics.frozenMs);
  }

  /**
   * Adds the time since the previous call to `overdueMs` and `appMs`. `beatAt` is when the main thread's
   * timer last fired. If it has changed, the event loop has run again, so both values restart from zero.
   */
  advance(beatAt: number): void {
    if (beatAt !== this.#beatAt) {
      this.#beatAt = beatAt;
      this.overdueMs = this.appMs = this.#metrics.frozenMs = 0;
      this.#lastSchedstat = undefined;
    }
    const interval = intervalFor(this.#stallMs);
    const isFirstPoll = this.#polledAt === 0;
    const from = Math.max(this.#polledAt, beatAt + interval);
    this.#polledAt = now();
    const elapsed = this.#polledAt - from;
    if (elapsed <= 0) return;

    // Limit how much time one call can add. A long gap between calls means that this worker thread was
    // stopped too, so the whole process was suspended (for example by SIGSTOP) and not blocked.
    const seen = Math.min(elapsed, isFirstPoll ? this.#stallMs / 2 : 2 * interval);
    if (!isFirstPoll && elapsed > seen + FROZEN_MS) this.#metrics.frozenMs += elapsed - seen;
    this.overdueMs += seen;
    this.appMs += this.#withoutCpuWait(seen);
  }

  /**
   * Returns how much of the last `ms` milliseconds the main thread did not spend waiting for a CPU, based on
   * Linux scheduler statistics. On other platforms it returns `ms` unchanged.
   */
  #withoutCpuWait(ms: number): number {
    const [ranMs = 0, waitedMs = 0] = readProcFile('schedstat')
      .split(' ')
      .map((nanoseconds) => Number(nanoseconds) / 1e6);
    if (!(ranMs > 0)) return ms;
    const before = this.#lastSchedstat ?? { ranMs, waitedMs };
    this.#lastSchedstat = { ranMs, waitedMs };

    // Linux adds to a thread's wait time only when the wait ends. A runnable thread (state R) may still be
    // waiting, so for such a thread use its run time instead.
    const stat = readProcFile('stat');
    const isRunnable = stat[stat.lastIndexOf(')') + 2] === 'R';
    return isRunnable ? ranMs - before.ranMs : Math.max(0, ms - (waitedMs - before.waitedMs));
  }
}

/** Reads a file in /proc/self, or returns '' on failure. Per-thread values there describe the main thread. */
function readProcFile(file: string): string {
  return safeCall(() => fs.readFileSync(`/proc/self/${file}`, 'utf8'), '');
}
