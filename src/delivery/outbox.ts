import { messageOf } from '../errors/describe.js';
import { findCause } from '../errors/find-cause.js';
import type { DeliveryStatus } from '../hub/receiver.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { Connections } from '../internal/backend-requests.js';
import { PendingWork } from '../internal/backlog.js';
import { toText } from '../internal/engine.js';
import { isResourceExhausted } from '../internal/files.js';
import { isEdgeRuntime } from '../internal/runtime.js';
import { countdown, withTimeout } from '../internal/time.js';
import type { Diagnostics } from './diagnostics.js';
import { createJob, type InMemory, type Job } from './job.js';
import { JobMemory } from './job-memory.js';
import type { DeliveryHandlerOptions } from './options.js';
import { PerRequestScheduler } from './per-request-scheduler.js';
import type { EncodedReport } from './report-maker.js';
import { DeliveryError, Pause } from './retry.js';
import { QueueScheduler, type Scheduler, type SchedulerOptions } from './scheduler.js';
import { SpooledJobs } from './spool/spooled-jobs.js';

/** What became of a backend's reports. `handled` is always the sum of the rest. */
export interface DeliveryStats {
  /** Given to the backend, or read back from the spool. */
  handled: number;
  /** Accepted by the service. */
  delivered: number;
  /** Refused by the program's own vendor filter. */
  discarded: number;
  /** Refused by the service, or out of retries. */
  failed: number;
  /** Given up unsent: no room, too old, or the backend was closed. */
  dropped: number;
  /** In the queue, on the wire or in the spool. */
  pending: number;
}

type Outcome = NonNullable<DeliveryStatus['outcome']>;

/** Takes a backend's reports from `handle` to their outcome, and accounts for each. */
export class Outbox<Captured> {
  latest: DeliveryStatus | undefined;

  /** Each report is counted once when it is opened, and at most once when it is settled. */
  readonly #counts = { handled: 0, delivered: 0, discarded: 0, failed: 0, dropped: 0 };
  readonly #pending = new PendingWork();
  /** The pending jobs that have not yet run out of retries. */
  readonly #inProgress = new PendingWork();

  readonly #diagnostics: Diagnostics;
  readonly #memory: JobMemory;
  readonly #send: DeliveryHandlerOptions<Captured>['send'];
  readonly #connections = new Connections();
  /** For a report from the spool, whose own async context is gone. Another report's would be wrong. */
  readonly #neutralContext = captureAsyncContext();
  readonly #scheduler: Scheduler;
  readonly #spooled: SpooledJobs | undefined;
  #closed = false;

  constructor(options: DeliveryHandlerOptions<Captured>, diagnostics: Diagnostics) {
    const { spool, concurrency = 8, retries = 5, sendTimeoutMs = 10_000, maxQueue = 20_000 } = options;
    this.#diagnostics = diagnostics;
    this.#memory = new JobMemory(maxQueue, diagnostics, (job) => this.#spooled?.persist(job));
    this.#send = options.send;
    const scheduling: SchedulerOptions = {
      pause: new Pause(),
      concurrency,
      retries,
      sendTimeoutMs,
      send: (job, signal) => this.#attempt(job, signal),
      sent: (job, result) => this.#sent(job, result),
      postponed: (job, failure) => this.#postponed(job, failure),
      failed: (job, failure, isRetryable) => this.#failed(job, failure, isRetryable),
    };
    this.#scheduler = isEdgeRuntime
      ? new PerRequestScheduler(scheduling, diagnostics)
      : new QueueScheduler(scheduling);
    if (spool === undefined) return;
    this.#spooled = new SpooledJobs(spool, {
      ...options,
      diagnostics,
      scheduler: this.#scheduler,
      found: () => this.#countNewJob(),
      lost: (job, reason) => this.#settle(job, 'dropped', reason),
    });
    this.#spooled.start();
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  get hasUnsaved(): boolean {
    return [...this.#memory.jobs].some((job) => !job.file);
  }

  add({ text, json, fatal }: EncodedReport, error: Error | undefined, captured: Captured | undefined): void {
    const job = createJob(fatal);
    this.latest = job.status;
    const hasCapacity = this.#memory.hasCapacityFor(job, json.length);
    const original = hasCapacity && error ? this.#memory.referTo(error, job) : undefined;
    this.#countNewJob();
    this.#memory.add(job, { json, original, captured, origin: captureAsyncContext() });

    if (!this.#closed) this.#spooled?.save(job, text);
    if (this.#closed || !(hasCapacity || job.file)) {
      this.#settle(job, 'dropped', this.#closed ? 'the backend is closed' : 'the queue is full');
      return;
    }
    if (!hasCapacity) this.#memory.remove(job);
    this.#scheduler.add(job);
    this.#scheduler.keepProcessAlive();
    this.#memory.warnAtExit();
  }

  /** Counts a report that `beforeSend` did not let through. */
  withhold(outcome: 'discarded' | 'failed', failure: unknown): void {
    this.#counts.handled++;
    this.#count(outcome);
    const reason = outcome === 'failed' ? `beforeSend failed: ${messageOf(failure)}` : undefined;
    this.latest = { isRemote: true, outcome, reason };
    if (reason) this.#diagnostics.lost(outcome, reason);
  }

  async flush(timeoutMs: number): Promise<boolean> {
    // What a closed backend left in the spool stays pending, and there is no point in waiting for it.
    if (this.#closed) return this.#pending.flush(0);
    const left = countdown(timeoutMs);
    this.#spooled?.resumeAll();
    const starting = this.#spooled?.starting;
    const isCounted = starting === undefined || (await withTimeout(starting, timeoutMs));
    return (await this.#scheduler.runWhile(this.#pending.flush(left()))) && isCounted;
  }

  /** Waits for what is under way. What has been parked in the spool stays there. */
  async wait(timeoutMs: number): Promise<boolean> {
    return this.#closed || this.#scheduler.runWhile(this.#inProgress.wait(timeoutMs));
  }

  async close(timeoutMs: number): Promise<boolean> {
    const flushed = await this.flush(timeoutMs);
    this.#closed = true;
    this.#scheduler.stop();
    this.#connections.close();
    for (const job of this.#memory.jobs) {
      if (this.#spooled?.persist(job)) this.#memory.remove(job);
      else this.#settle(job, 'dropped', 'unsent when the backend was closed');
    }
    await this.#spooled?.close();
    this.#diagnostics.flush();
    return flushed;
  }

  stats(): DeliveryStats {
    return { ...this.#counts, pending: this.#pending.pending };
  }

  #count(outcome: Outcome): void {
    this.#counts[outcome]++;
    if (outcome === 'failed' || outcome === 'dropped') this.#pending.recordLoss();
  }

  #countNewJob(): void {
    this.#counts.handled++;
    this.#pending.add();
    this.#inProgress.add();
  }

  async #attempt(job: Job, signal: AbortSignal): Promise<unknown> {
    const memory = job.memory ?? this.#load(job);
    const { json, original, captured, spooledBy, origin = this.#neutralContext } = memory;
    const sendOptions = { signal, error: original?.deref(), captured: captured as Captured, spooledBy };
    const send = async (): Promise<unknown> => this.#send(JSON.parse(toText(json)), sendOptions);
    try {
      return await origin.runInAsyncScope(() => this.#connections.supervise(signal, send));
    } catch (failure) {
      if (failure instanceof Error) this.#diagnostics.lastFailure = job.status.reason = failure;
      throw failure;
    }
  }

  #load(job: Job): InMemory {
    const loaded = this.#spooled?.load(job);
    if (!loaded) throw new DeliveryError('its file is gone from the spool', { retry: false });
    return this.#memory.add(job, loaded);
  }

  #sent(job: Job, result: unknown): void {
    this.#diagnostics.lastFailure = undefined;
    this.#settle(job, result === 'discarded' ? 'discarded' : 'delivered');
    if (result !== 'discarded') this.#spooled?.recordSuccess();
  }

  #postponed(job: Job, failure: Error): void {
    if (!job.wasPostponed && findCause(failure, isResourceExhausted)) {
      job.wasPostponed = true;
      this.#diagnostics.delayed('put off', failure);
    }
    // A job that was read from the spool had no place in the queue, and takes none while it waits.
    if (job.file && !job.memory?.origin) this.#memory.remove(job);
  }

  #failed(job: Job, failure: Error, isRetryable: boolean): void {
    if (!isRetryable || !this.#spooled?.persist(job)) {
      this.#settle(job, 'failed', failure);
      return;
    }
    this.#memory.remove(job);
    this.#spooled.park(job);
    // Any number of jobs may be parked, so only the latest keeps its failure, for `errhub check`.
    if (job.status !== this.latest) job.status.reason = undefined;
    if (job.status.isSpooled) return;
    job.status.isSpooled = true;
    this.#inProgress.remove();
    this.#diagnostics.delayed('kept in the spool for later', failure);
  }

  #settle(job: Job, outcome: Outcome, reason?: Error | string): void {
    Object.assign(job.status, { outcome, reason });
    const lost = { ...job };
    this.#memory.remove(job);
    this.#spooled?.discard(job);
    this.#count(outcome);
    this.#pending.remove();
    if (!job.status.isSpooled) this.#inProgress.remove();
    if (reason === undefined) return;
    const origin = lost.memory?.origin ?? this.#neutralContext;
    origin.runInAsyncScope(() => this.#diagnostics.lost(outcome, reason, lost));
  }
}
