// Decides when reports are sent on Cloudflare Workers and other edge runtimes. These platforms cancel timers
// and outgoing requests when the incoming request that started them ends.
import { type Timer, unrefTimeout } from '../internal/event-loop.js';
import { DeliveryError } from './delivery-error.js';
import type { Diagnostics } from './diagnostics.js';
import type { Job } from './job.js';
import { QueueScheduler, type Scheduler, type SchedulerOptions } from './scheduler.js';

/**
 * While an HTTP request has reports to send, it runs a timer (its heartbeat) at this interval. Edge runtimes
 * cancel the timer when the request ends, which is how errhub detects the end.
 */
const HEARTBEAT_MS = 200;
/**
 * An HTTP request is assumed to have ended when its repeating timer has failed to fire this many times in a
 * row. Edge runtimes cancel the timers of a request that has ended.
 */
const MISSED_BEATS = 6;
/**
 * If an HTTP request's repeating timer has not fired for this long, the request is assumed to have ended.
 * Another request then sends its unsent reports immediately, without first watching the timer for more
 * intervals.
 */
const MAX_SILENCE_MS = 300_000;

const REQUEST_ENDED =
  'the request that sent it ended before the response came. Use waitUntil to keep the request alive';

/**
 * Reports that were queued in the same synchronous run of code, and therefore by the same HTTP request. Each
 * batch has its own scheduler, whose timers and sends belong to that request.
 */
interface Batch {
  readonly scheduler: QueueScheduler;
  readonly jobs: Set<Job>;
  lastBeat: { readonly at: number };
}

/**
 * A scheduler in which each request sends its own reports. If the platform ends a request before its reports
 * are sent, a later request takes them over when it flushes.
 */
export class PerRequestScheduler implements Scheduler {
  readonly #options: SchedulerOptions;
  readonly #diagnostics: Diagnostics;
  readonly #batches = new Set<Batch>();
  #currentBatch: Batch | undefined;

  constructor(options: SchedulerOptions, diagnostics: Diagnostics) {
    this.#options = options;
    this.#diagnostics = diagnostics;
  }

  add(job: Job): void {
    this.#currentBatch ??= this.#start();
    this.#currentBatch.jobs.add(job);
    // Cloudflare Workers allow no timers or network calls outside a request, for example at startup. There,
    // the batch's timer could not start and `lastBeat.at` is still -Infinity. The report then waits for a
    // request to flush.
    if (this.#currentBatch.lastBeat.at > -Infinity) this.#currentBatch.scheduler.add(job);
  }

  remove(job: Job): void {
    for (const { jobs, scheduler } of this.#batches) if (jobs.delete(job)) scheduler.remove(job);
  }

  /** Does nothing. On edge runtimes, only the application can extend a request, by calling `waitUntil`. */
  keepProcessAlive(): void {}

  async runWhile(waiting: Promise<boolean>): Promise<boolean> {
    const missed = new WeakMap<object, number>();
    let timer: Timer | undefined;
    const check = (): void => {
      this.#takeOver(missed);
      timer = unrefTimeout(check, HEARTBEAT_MS);
    };
    check();
    const outcome = await waiting;
    clearTimeout(timer);
    this.#diagnostics.flush();
    const unsent = [...this.#batches].reduce((sum, { jobs }) => sum + jobs.size, 0);
    if (unsent > 0 && !outcome) this.#diagnostics.leftUnsent(unsent);
    return outcome;
  }

  stop(): void {
    for (const { scheduler } of this.#batches) scheduler.abandon();
    this.#batches.clear();
  }

  /**
   * Moves the unsent reports of ended HTTP requests to the current request. Each request with unsent reports
   * runs a repeating timer (its heartbeat), which the platform cancels when the request ends.
   *
   * This counts ticks of the current request's timer instead of elapsed time. A busy thread delays all
   * timers, so elapsed time would make an active request look ended. `missed` holds the tick count since each
   * batch's last heartbeat.
   */
  #takeOver(missed: WeakMap<object, number>): void {
    for (const batch of [...this.#batches]) {
      const count = missed.get(batch.lastBeat) ?? 0;
      missed.set(batch.lastBeat, count + 1);
      if (count === MISSED_BEATS || performance.now() - batch.lastBeat.at > MAX_SILENCE_MS)
        this.#rescue(batch);
    }
  }

  #rescue(batch: Batch): void {
    batch.scheduler.abandon();
    this.#batches.delete(batch);
    if (this.#currentBatch === batch) this.#currentBatch = undefined;
    for (const job of batch.jobs) {
      if (job.attempts <= this.#options.retries) this.add(job);
      else this.#options.failed(job, new DeliveryError(REQUEST_ENDED), true);
    }
  }

  #start(): Batch {
    const { sent, failed } = this.#options;
    const settle = (job: Job): Job => {
      batch.jobs.delete(job);
      if (batch.jobs.size === 0) this.#batches.delete(batch);
      return job;
    };
    const scheduler = new QueueScheduler({
      ...this.#options,
      sent: (job, result) => sent(settle(job), result),
      failed: (job, failure, isRetryable) => failed(settle(job), failure, isRetryable),
    });
    const batch: Batch = { scheduler, jobs: new Set(), lastBeat: { at: -Infinity } };
    this.#batches.add(batch);
    this.#beat(batch);
    queueMicrotask(() => {
      this.#currentBatch = undefined;
    });
    return batch;
  }

  #beat(batch: Batch): void {
    if (!this.#batches.has(batch)) return;
    if (unrefTimeout(() => this.#beat(batch), HEARTBEAT_MS) === undefined) return;
    batch.lastBeat = { at: performance.now() };
  }
}
