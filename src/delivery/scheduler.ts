import { findCause } from '../errors/find-cause.js';
import { asError } from '../errors/to-error.js';
import { onNextTurn, type Timer, unrefTimeout } from '../internal/event-loop.js';
import { isResourceExhausted } from '../internal/files.js';
import { SLICE_MS } from '../internal/time.js';
import { DeliveryError, isDeliveryError } from './delivery-error.js';
import type { Job } from './job.js';
import { backoffMs, type Pause } from './retry.js';

/** Decides when each queued report (a job) is sent or retried. */
export interface Scheduler {
  /** Queues a report. Sending always starts asynchronously, so the caller is not delayed. */
  add(job: Job): void;
  /** Removes a waiting report from the queue. A send that has already started is not cancelled. */
  remove(job: Job): void;
  /** Stops the process from exiting while there are unsent reports, for as long as sending makes progress. */
  keepProcessAlive(): void;
  /**
   * Keeps sending reports until the promise `waiting` (a flush, for example) settles, and returns its result.
   * On edge runtimes, this also sends the reports that earlier HTTP requests left unsent when they ended.
   */
  runWhile(waiting: Promise<boolean>): Promise<boolean>;
  /** Stops the scheduler. No more sends are started, and no more result callbacks are called. */
  stop(): void;
}

/** The settings and callbacks for a {@link Scheduler}. */
export interface SchedulerOptions {
  concurrency: number;
  retries: number;
  sendTimeoutMs: number;
  pause: Pause;
  /** Makes one attempt to send a report. The promise must reject as soon as `signal` aborts. */
  send(job: Job, signal: AbortSignal): Promise<unknown>;
  sent(job: Job, result: unknown): void;
  /** Called when an attempt has failed and the report will be retried. */
  postponed(job: Job, failure: Error): void;
  /**
   * Called when the scheduler gives up on a report. `isRetryable` is `true` if the report ran out of retries,
   * and `false` if the failure is permanent.
   */
  failed(job: Job, failure: Error, isRetryable: boolean): void;
}

/**
 * The maximum number of fatal reports that are sent at the same time. This limit is separate from the
 * `concurrency` option, so that a crash report does not have to wait for other sends.
 */
const FATAL_SLOTS = 64;
/**
 * While this many reports are waiting for a retry, no new reports are sent, except fatal ones. Otherwise
 * every queued report would use up its retries during an outage.
 */
const MAX_RETRYING = 256;
/**
 * The delay between batches of sends while the service is not responding. No send is in progress during this
 * delay, so the process has a chance to exit.
 */
const WAVE_GAP_MS = 50;
/** The delay before a retry when the process has run out of file descriptors or memory. */
const EXHAUSTION_RETRY_MS = 500;

/**
 * Sends reports from a queue, with a concurrency limit, timeouts, retries with backoff, and pauses for rate
 * limiting. Fatal reports are sent first.
 */
export class QueueScheduler implements Scheduler {
  readonly #options: SchedulerOptions;
  readonly #keepAlive = new KeepAlive();
  readonly #fatal = new JobQueue();
  readonly #dueRetries = new JobQueue();
  readonly #newJobs = new JobQueue();
  /** New reports from browsers. They wait until all of the server's own reports have been tried. */
  readonly #newBrowserJobs = new JobQueue();
  readonly #queues = [this.#fatal, this.#dueRetries, this.#newJobs, this.#newBrowserJobs];
  readonly #backingOff = new Map<Job, Timer | undefined>();
  readonly #sending = { fatal: new Set<AbortController>(), other: new Set<AbortController>() };
  #wakeTimer: Timer | undefined;
  /** When the first send of the current event loop iteration started, or `undefined` if none has started. */
  #busySince: number | undefined;
  #scheduled = false;
  #stopped = false;

  constructor(options: SchedulerOptions) {
    this.#options = options;
  }

  add(job: Job): void {
    (job.fatal ? this.#fatal : job.isFromBrowser ? this.#newBrowserJobs : this.#newJobs).add(job);
    if (this.#scheduled) return;
    this.#scheduled = true;
    void Promise.resolve().then(() => {
      this.#scheduled = false;
      this.#startAll();
    });
  }

  keepProcessAlive(): void {
    this.#keepAlive.renew();
  }

  remove(job: Job): void {
    clearTimeout(this.#backingOff.get(job));
    this.#backingOff.delete(job);
    for (const queue of this.#queues) queue.delete(job);
  }

  runWhile(waiting: Promise<boolean>): Promise<boolean> {
    return waiting;
  }

  /**
   * Stops the scheduler without aborting the sends that are in progress. On Cloudflare Workers, only the
   * request that started a send is allowed to abort it.
   */
  abandon(): void {
    this.#stopped = true;
    this.#keepAlive.release();
    for (const timer of [this.#wakeTimer, ...this.#backingOff.values()]) clearTimeout(timer);
    for (const queue of this.#queues) queue.clear();
  }

  stop(): void {
    this.abandon();
    for (const controller of [...this.#sending.fatal, ...this.#sending.other]) {
      controller.abort(new DeliveryError('the backend was closed'));
    }
  }

  #startAll(): void {
    const { fatal, other } = this.#sending;
    // Fatal reports are started even if the service has asked for a pause, because a crashing process cannot
    // wait. Their retries do wait for the pause.
    while (this.#fatal.size > 0 && fatal.size < FATAL_SLOTS) void this.#run(this.#fatal.shift(), fatal);

    const pause = this.#options.pause.leftMs;
    if (pause > 0) this.#wakeIn(pause);
    else if (!this.#keepAlive.expired || other.size === 0) {
      while (other.size < this.#options.concurrency) {
        const retriesOnly = this.#dueRetries.size > 0 || this.#backingOff.size >= MAX_RETRYING;
        const newJobs = this.#newJobs.size > 0 ? this.#newJobs : this.#newBrowserJobs;
        const queue = retriesOnly ? this.#dueRetries : newJobs;
        if (queue.size === 0 || !this.#hasTime()) break;
        void this.#run(queue.shift(), other);
      }
    }
    const unfinished =
      fatal.size + other.size + this.#backingOff.size + this.#queues.reduce((sum, { size }) => sum + size, 0);
    if (unfinished === 0) this.#keepAlive.release();
  }

  /**
   * Returns `false` once sending has taken `SLICE_MS` milliseconds in this event loop iteration. Sends that
   * resolve immediately follow each other as microtasks, so without this limit a long queue would block the
   * event loop.
   */
  #hasTime(): boolean {
    if (this.#busySince !== undefined) return performance.now() - this.#busySince < SLICE_MS;
    this.#busySince = performance.now();
    onNextTurn(() => {
      this.#busySince = undefined;
      this.#continue();
    });
    return true;
  }

  async #run(job: Job, slots: Set<AbortController>): Promise<void> {
    const { sendTimeoutMs } = this.#options;
    const controller = new AbortController();
    const giveUp = (): void => controller.abort(new DeliveryError(`no response within ${sendTimeoutMs} ms`));
    const timeout = unrefTimeout(giveUp, sendTimeoutMs);
    slots.add(controller);
    job.attempts++;

    const outcome = await this.#options.send(job, controller.signal).then(
      (result) => ({ result, failure: undefined }),
      (failure: unknown) => ({ result: undefined, failure: asError(failure) }),
    );
    clearTimeout(timeout);
    slots.delete(controller);
    if (this.#stopped) return;

    if (outcome.failure) this.#retryOrFail(job, outcome.failure);
    else {
      this.#keepAlive.renew();
      this.#options.sent(job, outcome.result);
    }
    this.#continue();
  }

  /**
   * Starts the next sends. If sending has made no progress for three seconds, the service is probably down.
   * Sends then start in batches, with a short gap between them in which the process is able to exit.
   */
  #continue(): void {
    if (this.#keepAlive.expired) this.#wakeIn(WAVE_GAP_MS);
    else this.#startAll();
  }

  #retryOrFail(job: Job, failure: Error): void {
    // The process ran out of file descriptors or memory. That is a local problem and not a failure of the
    // service, so this attempt does not count towards the retry limit.
    if (findCause(failure, isResourceExhausted)) {
      job.attempts--;
      this.#retryIn(EXHAUSTION_RETRY_MS, job, failure);
      return;
    }
    const { retry = true, retryAfterMs = 0 } = isDeliveryError(failure) ? failure : {};
    this.#options.pause.extend(retryAfterMs);
    if (!retry) this.#keepAlive.renew();
    if (!retry || job.attempts > this.#options.retries) this.#options.failed(job, failure, retry);
    // The extra 2 ms are needed because a timer can fire 1 ms early. An SDK such as Sentry's tracks the same
    // rate limit, and would reject a retry that comes before the limit ends.
    else this.#retryIn(Math.max(backoffMs(job.attempts), this.#options.pause.leftMs + 2), job, failure);
  }

  #retryIn(ms: number, job: Job, failure: Error): void {
    const retry = (): void => {
      this.#backingOff.delete(job);
      (job.fatal ? this.#fatal : this.#dueRetries).add(job);
      this.#startAll();
    };
    this.#backingOff.set(job, unrefTimeout(retry, ms));
    this.#options.postponed(job, failure);
  }

  #wakeIn(ms: number): void {
    this.#wakeTimer ??= unrefTimeout(() => {
      this.#wakeTimer = undefined;
      this.#startAll();
    }, ms);
  }
}

/**
 * A first-in, first-out queue of unsent reports. It is based on a Set, because an array's `shift` and
 * `splice` are too slow when many thousands of reports are loaded from disk.
 */
class JobQueue extends Set<Job> {
  /**
   * The iterator is reused between `shift` calls, which works because a Set iterator also sees items that are
   * added later. A new iterator would be slow, because it must first skip the slots of all deleted items.
   */
  #cursor: Iterator<Job> | undefined;

  /** Removes and returns the oldest job. The queue must not be empty. */
  shift(): Job {
    this.#cursor ??= this.values();
    const job: Job = this.#cursor.next().value;
    this.delete(job);
    if (this.size === 0) this.#cursor = undefined;
    return job;
  }
}

const TICK_MS = 250;
const TICKS = 12;

/**
 * A timer that stops the process from exiting while reports are unsent. The scheduler's other timers and the
 * sockets are unref'd, so they do not do this. The timer expires three seconds after the last `renew` call.
 *
 * It counts interval ticks instead of elapsed time, so that time in which the application blocks the event
 * loop does not count.
 */
class KeepAlive {
  #ticksLeft = TICKS;
  #timer: Timer | undefined;

  get expired(): boolean {
    return this.#ticksLeft === 0;
  }

  renew(): void {
    this.#ticksLeft = TICKS;
    this.#timer ??= setInterval(() => {
      if (--this.#ticksLeft === 0) this.release();
    }, TICK_MS);
  }

  /** Stops the timer, which allows the process to exit. */
  release(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
