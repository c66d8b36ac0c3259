// Scheduling on Workers and edge functions, where a timer or a send stops when its request ends.
import { type Timer, unrefTimeout } from '../internal/event-loop.js';
import type { Diagnostics } from './diagnostics.js';
import type { Job } from './job.js';
import { DeliveryError } from './retry.js';
import { QueueScheduler, type Scheduler, type SchedulerOptions } from './scheduler.js';

const HEARTBEAT_MS = 200;
/** A request is taken for ended once it has missed this many beats of a living one's timer. */
const MISSED_BEATS = 6;
/** A batch that has been silent for this long is taken over at once, without counting missed beats. */
const MAX_SILENCE_MS = 300_000;

/** The jobs that were added in one go, and so by one request, with a scheduler that lives in that request. */
interface Batch {
  readonly scheduler: QueueScheduler;
  readonly jobs: Set<Job>;
  lastBeat: { readonly at: number };
}

/** Lets each request send its own reports, and a later one take over what the host has cut off. */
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
    // Outside a request nothing may be sent. The batch has no heartbeat there, so a flush takes it over.
    if (this.#currentBatch.lastBeat.at > -Infinity) this.#currentBatch.scheduler.add(job);
  }

  remove(job: Job): void {
    for (const { jobs, scheduler } of this.#batches) if (jobs.delete(job)) scheduler.remove(job);
  }

  /** Only the program can hold a request, with `waitUntil`. */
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
   * Takes over, for the present request, the batches whose heartbeat has stopped. It counts the turns of a timer
   * like theirs, because a busy thread holds up all timers alike. `missed` counts them since each last beat.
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
      else this.#options.failed(job, new DeliveryError('its request ended before the answer came'), true);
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
