import { asError } from '../errors/to-error.js';
import { DeliveryError, isDeliveryError } from './delivery-error.js';
import type { Job } from './job.js';
import { Patience } from './patience.js';

/** What a {@link Courier} works with. */
export interface Route {
  concurrency: number;
  retries: number;
  sendTimeoutMs: number;
  /** One attempt. It must reject as soon as `signal` aborts. */
  send(job: Job, signal: AbortSignal): Promise<unknown>;
  sent(job: Job, result: unknown): void;
  /** `mayPass` is true if the job only ran out of retries. */
  failed(job: Job, failure: Error, mayPass: boolean): void;
}

const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 30_000;
const MAX_PAUSE_MS = 3_600_000;
/** Fatal reports have slots of their own, so many that only a storm of them could fill them. */
const FATAL_SLOTS = 64;
/** While this many wait to be retried, no new ones are started: an outage must not use up everybody's retries. */
const MAX_RETRYING = 256;
const BREATHER_MS = 50;

/** Decides which job is sent when: slots, the fast lane, timeouts, backoff and pauses. */
export class Courier {
  readonly #route: Route;
  readonly #patience = new Patience();
  readonly #fatal: Job[] = [];
  readonly #due: Job[] = [];
  readonly #fresh: Job[] = [];
  readonly #backingOff = new Map<Job, NodeJS.Timeout>();
  readonly #sending = { fatal: new Set<AbortController>(), other: new Set<AbortController>() };
  #pausedUntil = 0;
  #alarm: NodeJS.Timeout | undefined;
  #scheduled = false;
  #stopped = false;

  constructor(route: Route) {
    this.#route = route;
  }

  /** Sends the job, but never on the caller's time. */
  add(job: Job): void {
    (job.fatal ? this.#fatal : this.#fresh).push(job);
    if (this.#scheduled) return;
    this.#scheduled = true;
    void Promise.resolve().then(() => {
      this.#scheduled = false;
      this.#startAll();
    });
  }

  /** Keeps the process alive for the jobs so far, for as long as they make progress. */
  holdProcess(): void {
    this.#patience.renew();
  }

  /** Takes back a job that is not being sent. */
  withdraw(job: Job): void {
    clearTimeout(this.#backingOff.get(job));
    this.#backingOff.delete(job);
    for (const lane of [this.#fatal, this.#due, this.#fresh]) {
      const index = lane.indexOf(job);
      if (index !== -1) lane.splice(index, 1);
    }
  }

  /** Aborts all that is under way, and says no more about any job. */
  stop(): void {
    this.#stopped = true;
    this.#patience.rest();
    for (const timer of [this.#alarm, ...this.#backingOff.values()]) clearTimeout(timer);
    for (const lane of [this.#fatal, this.#due, this.#fresh]) lane.length = 0;
    for (const controller of [...this.#sending.fatal, ...this.#sending.other]) {
      controller.abort(new DeliveryError('the backend was closed'));
    }
  }

  #startAll(): void {
    const { fatal, other } = this.#sending;
    // A dying process has no time to sit out a pause, so a fatal report has its first try regardless.
    while (this.#fatal.length > 0 && fatal.size < FATAL_SLOTS)
      void this.#run(this.#fatal.shift() as Job, fatal);

    const pause = this.#pausedUntil - Date.now();
    if (pause > 0) this.#wakeIn(pause);
    else if (!this.#patience.exhausted || other.size === 0) {
      while (other.size < this.#route.concurrency) {
        const job =
          this.#due.shift() ?? (this.#backingOff.size < MAX_RETRYING ? this.#fresh.shift() : undefined);
        if (!job) break;
        void this.#run(job, other);
      }
    }
    const unfinished =
      fatal.size + other.size + this.#backingOff.size + this.#due.length + this.#fresh.length;
    if (unfinished === 0) this.#patience.rest();
  }

  async #run(job: Job, slots: Set<AbortController>): Promise<void> {
    const { sendTimeoutMs } = this.#route;
    const controller = new AbortController();
    const giveUp = (): void => controller.abort(new DeliveryError(`no answer within ${sendTimeoutMs} ms`));
    const timeout = setTimeout(giveUp, sendTimeoutMs).unref();
    slots.add(controller);
    job.attempts++;

    const outcome = await this.#route.send(job, controller.signal).then(
      (result) => ({ result, failure: undefined }),
      (failure: unknown) => ({ result: undefined, failure: asError(failure) }),
    );
    clearTimeout(timeout);
    slots.delete(controller);
    if (this.#stopped) return;

    if (outcome.failure) this.#retryOrFail(job, outcome.failure);
    else {
      this.#patience.renew();
      this.#route.sent(job, outcome.result);
    }
    // Against a dead service, sends go in waves with a gap between them, in which the process can end.
    if (this.#patience.exhausted) this.#wakeIn(BREATHER_MS);
    else this.#startAll();
  }

  #retryOrFail(job: Job, failure: Error): void {
    const { retry = true, retryAfterMs = 0 } = isDeliveryError(failure) ? failure : {};
    if (retryAfterMs > 0) {
      this.#pausedUntil = Math.max(this.#pausedUntil, Date.now() + Math.min(retryAfterMs, MAX_PAUSE_MS));
    }
    if (!retry) this.#patience.renew();
    if (!retry || job.attempts > this.#route.retries) {
      this.#route.failed(job, failure, retry);
      return;
    }
    const backoff =
      Math.min(FIRST_BACKOFF_MS * 2 ** (job.attempts - 1), MAX_BACKOFF_MS) * (0.75 + Math.random() / 2);
    const timer = setTimeout(
      () => {
        this.#backingOff.delete(job);
        (job.fatal ? this.#fatal : this.#due).push(job);
        this.#startAll();
      },
      // A timer can fire a millisecond early, when the SDK's own copy of the pause is not yet over.
      Math.max(backoff, this.#pausedUntil - Date.now() + 2),
    ).unref();
    this.#backingOff.set(job, timer);
  }

  #wakeIn(ms: number): void {
    this.#alarm ??= setTimeout(() => {
      this.#alarm = undefined;
      this.#startAll();
    }, ms).unref();
  }
}
