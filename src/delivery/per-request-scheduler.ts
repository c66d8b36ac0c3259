// Scheduling on Workers and edge functions, where a timer or a send stops when its request ends.
import type { Backlog } from '../base/backlog.js';
import { poll } from '../base/deadline.js';
import { backgroundTimeout } from '../platform/timers.js';
import { DeliveryError } from './delivery-error.js';
import type { Diagnostics } from './diagnostics.js';
import type { Job } from './job.js';
import { QueueScheduler } from './queue-scheduler.js';
import type { Scheduler, SchedulerOptions } from './scheduler.js';

const HEARTBEAT_MS = 200;
const SILENCE_MS = 1000;
/** Time alone proves nothing, as the thread may have been busy. Between this many looks, a living timer has its turn. */
const LOOKS = 6;

interface Heartbeat {
  readonly at: number;
}

/** The jobs that were added in one go, and so by one request, with a scheduler that lives in that request. */
interface Batch {
  readonly scheduler: QueueScheduler;
  readonly jobs: Set<Job>;
  lastBeat: Heartbeat;
}

/** Lets each request send its own reports, and a later one take over what the host has cut off. */
export class PerRequestScheduler implements Scheduler {
  readonly #options: SchedulerOptions;
  readonly #diagnostics: Diagnostics;
  readonly #batches = new Set<Batch>();
  #open: Batch | undefined;

  constructor(options: SchedulerOptions, diagnostics: Diagnostics) {
    this.#options = options;
    this.#diagnostics = diagnostics;
  }

  add(job: Job): void {
    this.#open ??= this.#start();
    this.#open.jobs.add(job);
    // Outside a request nothing may be sent. The batch has no heartbeat there, so a flush takes it over.
    if (this.#open.lastBeat.at > -Infinity) this.#open.scheduler.add(job);
  }

  withdraw(job: Job): void {
    for (const { jobs, scheduler } of this.#batches) if (jobs.delete(job)) scheduler.withdraw(job);
  }

  /** Only the program can hold a request, with `waitUntil`. */
  holdProcess(): void {}

  async flush(backlog: Backlog, timeoutMs: number): Promise<boolean> {
    const looks = new Map<Heartbeat, number>();
    await poll(() => {
      this.#takeOver(looks);
      return backlog.pending === 0;
    }, timeoutMs);
    this.#diagnostics.catchUp();
    if (backlog.pending > 0) this.#diagnostics.stranded(backlog.pending);
    return backlog.flush(0);
  }

  stop(): void {
    for (const { scheduler } of this.#batches) scheduler.abandon();
    this.#batches.clear();
  }

  /** Takes over, for the present request, the batches whose heartbeat has stopped. `looks` are those of one flush. */
  #takeOver(looks: Map<Heartbeat, number>): void {
    const now = performance.now();
    for (const batch of this.#batches) {
      if (now - batch.lastBeat.at < SILENCE_MS) continue;
      const count = (looks.get(batch.lastBeat) ?? 0) + 1;
      looks.set(batch.lastBeat, count);
      if (count === LOOKS) this.#rescue(batch);
    }
  }

  #rescue(batch: Batch): void {
    batch.scheduler.abandon();
    this.#batches.delete(batch);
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
      failed: (job, failure, mayPass) => failed(settle(job), failure, mayPass),
    });
    const batch: Batch = { scheduler, jobs: new Set(), lastBeat: { at: -Infinity } };
    this.#batches.add(batch);
    this.#beat(batch);
    queueMicrotask(() => {
      this.#open = undefined;
    });
    return batch;
  }

  #beat(batch: Batch): void {
    if (!this.#batches.has(batch)) return;
    if (backgroundTimeout(() => this.#beat(batch), HEARTBEAT_MS) === undefined) return;
    batch.lastBeat = { at: performance.now() };
  }
}
