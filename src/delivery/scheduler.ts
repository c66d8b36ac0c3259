import { findCause } from '../errors/find-cause.js';
import { asError } from '../errors/to-error.js';
import { onNextTurn, type Timer, unrefTimeout } from '../internal/event-loop.js';
import { isResourceExhausted } from '../internal/files.js';
import { SLICE_MS } from '../internal/time.js';
import type { Job } from './job.js';
import { backoffMs, DeliveryError, isDeliveryError, type Pause } from './retry.js';

/** Decides which job is sent when. */
export interface Scheduler {
  /** Sends the job, but never on the caller's time. */
  add(job: Job): void;
  /** Takes back a job that is not being sent. */
  remove(job: Job): void;
  /** Keeps the process alive for the jobs so far, for as long as they make progress. */
  keepProcessAlive(): void;
  /** Does what it takes for the jobs to be sent while somebody waits for them, and gives that wait's outcome. */
  runWhile(waiting: Promise<boolean>): Promise<boolean>;
  /** Starts nothing more, and says no more about any job. */
  stop(): void;
}

/** What a {@link Scheduler} works with. */
export interface SchedulerOptions {
  concurrency: number;
  retries: number;
  sendTimeoutMs: number;
  pause: Pause;
  /** One attempt. It must reject as soon as `signal` aborts. */
  send(job: Job, signal: AbortSignal): Promise<unknown>;
  sent(job: Job, result: unknown): void;
  /** The job has failed, and will be tried again. */
  postponed(job: Job, failure: Error): void;
  /** `mayPass` is true if the job only ran out of retries. */
  failed(job: Job, failure: Error, isRetryable: boolean): void;
}

/** Fatal reports have slots of their own, so many that only a storm of them could fill them. */
const FATAL_SLOTS = 64;
/** While this many wait to be retried, no new ones are started: an outage must not use up everybody's retries. */
const MAX_RETRYING = 256;
const WAVE_GAP_MS = 50;
const EXHAUSTION_RETRY_MS = 500;

/** One queue with slots, a fast lane for fatal reports, timeouts, backoff and pauses. */
export class QueueScheduler implements Scheduler {
  readonly #options: SchedulerOptions;
  readonly #keepAlive = new KeepAlive();
  readonly #fatal = new JobQueue();
  readonly #dueRetries = new JobQueue();
  readonly #newJobs = new JobQueue();
  readonly #backingOff = new Map<Job, Timer | undefined>();
  readonly #sending = { fatal: new Set<AbortController>(), other: new Set<AbortController>() };
  #wakeTimer: Timer | undefined;
  /** When the present turn of the event loop started its first send. */
  #busySince: number | undefined;
  #scheduled = false;
  #stopped = false;

  constructor(options: SchedulerOptions) {
    this.#options = options;
  }

  add(job: Job): void {
    (job.fatal ? this.#fatal : this.#newJobs).add(job);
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
    for (const queue of [this.#fatal, this.#dueRetries, this.#newJobs]) queue.delete(job);
  }

  runWhile(waiting: Promise<boolean>): Promise<boolean> {
    return waiting;
  }

  /** Stops, but leaves alone the sends under way: on Workers, only their own request may abort them. */
  abandon(): void {
    this.#stopped = true;
    this.#keepAlive.release();
    for (const timer of [this.#wakeTimer, ...this.#backingOff.values()]) clearTimeout(timer);
    for (const queue of [this.#fatal, this.#dueRetries, this.#newJobs]) queue.clear();
  }

  stop(): void {
    this.abandon();
    for (const controller of [...this.#sending.fatal, ...this.#sending.other]) {
      controller.abort(new DeliveryError('the backend was closed'));
    }
  }

  #startAll(): void {
    const { fatal, other } = this.#sending;
    // A dying process has no time to sit out a pause, so a fatal report has its first try regardless.
    while (this.#fatal.size > 0 && fatal.size < FATAL_SLOTS) void this.#run(this.#fatal.shift(), fatal);

    const pause = this.#options.pause.leftMs;
    if (pause > 0) this.#wakeIn(pause);
    else if (!this.#keepAlive.expired || other.size === 0) {
      while (other.size < this.#options.concurrency) {
        const queue =
          this.#dueRetries.size > 0 || this.#backingOff.size >= MAX_RETRYING
            ? this.#dueRetries
            : this.#newJobs;
        if (queue.size === 0 || !this.#hasTime()) break;
        void this.#run(queue.shift(), other);
      }
    }
    const unfinished =
      fatal.size + other.size + this.#backingOff.size + this.#dueRetries.size + this.#newJobs.size;
    if (unfinished === 0) this.#keepAlive.release();
  }

  /** Sends that end at once follow each other in microtasks, and would keep the event loop for a whole backlog. */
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
    const giveUp = (): void => controller.abort(new DeliveryError(`no answer within ${sendTimeoutMs} ms`));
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

  /** Against a dead service, sends go in waves with a gap between them, in which the process can end. */
  #continue(): void {
    if (this.#keepAlive.expired) this.#wakeIn(WAVE_GAP_MS);
    else this.#startAll();
  }

  #retryOrFail(job: Job, failure: Error): void {
    // The service was not even asked, so it does not count as an attempt.
    if (findCause(failure, isResourceExhausted)) {
      job.attempts--;
      this.#retryIn(EXHAUSTION_RETRY_MS, job, failure);
      return;
    }
    const { retry = true, retryAfterMs = 0 } = isDeliveryError(failure) ? failure : {};
    this.#options.pause.extend(retryAfterMs);
    if (!retry) this.#keepAlive.renew();
    if (!retry || job.attempts > this.#options.retries) this.#options.failed(job, failure, retry);
    // A timer can fire a millisecond early, when the SDK's own copy of the pause is not yet over.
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

/** First in, first out. An array's `shift` and `splice` take too long once it holds a whole spool. */
class JobQueue extends Set<Job> {
  /** A Set's iterator sees later additions. A new one would first pass over the places of all that have left. */
  #cursor: Iterator<Job> | undefined;

  /** The lane must not be empty. */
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
 * The one thing that keeps a process alive for its reports: three seconds, renewed by every sign of
 * progress. It counts ticks, not time, so that a program which blocks the event loop does not use it up.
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

  /** There is nothing to wait for. */
  release(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
