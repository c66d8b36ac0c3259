import { messageOf } from '../errors/describe.js';
import { findCause } from '../errors/find-cause.js';
import type { Fate } from '../hub/receiver.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { Connections } from '../internal/backend-requests.js';
import { Backlog } from '../internal/backlog.js';
import { toText } from '../internal/engine.js';
import { isShortage } from '../internal/files.js';
import { isRequestBound } from '../internal/runtime.js';
import { countdown, inTime } from '../internal/time.js';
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

type Outcome = NonNullable<Fate['outcome']>;

/** Takes a backend's reports from `handle` to their outcome, and accounts for each. */
export class Outbox<Captured> {
  latest: Fate | undefined;

  /** Each report is counted once when it is opened, and at most once when it is settled. */
  readonly #counts = { handled: 0, delivered: 0, discarded: 0, failed: 0, dropped: 0 };
  readonly #pending = new Backlog();
  /** The pending jobs that have not yet run out of retries. */
  readonly #underWay = new Backlog();

  readonly #diagnostics: Diagnostics;
  readonly #memory: JobMemory;
  readonly #send: DeliveryHandlerOptions<Captured>['send'];
  readonly #connections = new Connections();
  /** For a report from the spool, whose own async context is gone. Another report's would be wrong. */
  readonly #neutral = captureAsyncContext();
  readonly #scheduler: Scheduler;
  readonly #spooled: SpooledJobs | undefined;
  #closed = false;

  constructor(options: DeliveryHandlerOptions<Captured>, diagnostics: Diagnostics) {
    const { spool, concurrency = 8, retries = 5, sendTimeoutMs = 10_000, maxQueue = 20_000 } = options;
    this.#diagnostics = diagnostics;
    this.#memory = new JobMemory(maxQueue, diagnostics, (job) => this.#spooled?.secure(job));
    this.#send = options.send;
    const scheduling: SchedulerOptions = {
      pause: new Pause(),
      concurrency,
      retries,
      sendTimeoutMs,
      send: (job, signal) => this.#attempt(job, signal),
      sent: (job, result) => this.#sent(job, result),
      postponed: (job, failure) => this.#postponed(job, failure),
      failed: (job, failure, mayPass) => this.#failed(job, failure, mayPass),
    };
    this.#scheduler = isRequestBound
      ? new PerRequestScheduler(scheduling, diagnostics)
      : new QueueScheduler(scheduling);
    if (spool === undefined) return;
    this.#spooled = new SpooledJobs(spool, {
      ...options,
      diagnostics,
      scheduler: this.#scheduler,
      found: () => this.#open(),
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
    this.latest = job.fate;
    const hasRoom = this.#memory.hasRoomFor(job, json.length);
    const original = hasRoom && error ? this.#memory.referTo(error, job) : undefined;
    this.#open();
    this.#memory.remember(job, { json, original, captured, origin: captureAsyncContext() });

    if (!this.#closed) this.#spooled?.keep(job, text);
    if (this.#closed || !(hasRoom || job.file)) {
      this.#settle(job, 'dropped', this.#closed ? 'the backend is closed' : 'the queue is full');
      return;
    }
    if (!hasRoom) this.#memory.forget(job);
    this.#scheduler.add(job);
    this.#scheduler.holdProcess();
    this.#memory.announceAtExit();
  }

  /** Counts a report that `beforeSend` did not let through. */
  withhold(outcome: 'discarded' | 'failed', failure: unknown): void {
    this.#counts.handled++;
    this.#count(outcome);
    const reason = outcome === 'failed' ? `beforeSend failed: ${messageOf(failure)}` : undefined;
    this.latest = { isRemote: true, outcome, reason };
    if (reason) this.#diagnostics.report(outcome, reason);
  }

  async flush(timeoutMs: number): Promise<boolean> {
    // What a closed backend left in the spool stays pending, and there is no point in waiting for it.
    if (this.#closed) return this.#pending.flush(0);
    const left = countdown(timeoutMs);
    this.#spooled?.resumeAll();
    const starting = this.#spooled?.starting;
    const isCounted = starting === undefined || (await inTime(starting, timeoutMs));
    return (await this.#scheduler.attend(this.#pending.flush(left()))) && isCounted;
  }

  /** Waits for what is under way. What has been parked in the spool stays there. */
  async wait(timeoutMs: number): Promise<boolean> {
    return this.#closed || this.#scheduler.attend(this.#underWay.wait(timeoutMs));
  }

  async close(timeoutMs: number): Promise<boolean> {
    const flushed = await this.flush(timeoutMs);
    this.#closed = true;
    this.#scheduler.stop();
    this.#connections.close();
    for (const job of this.#memory.jobs) {
      if (this.#spooled?.secure(job)) this.#memory.forget(job);
      else this.#settle(job, 'dropped', 'unsent when the backend was closed');
    }
    await this.#spooled?.close();
    this.#diagnostics.catchUp();
    return flushed;
  }

  stats(): DeliveryStats {
    return { ...this.#counts, pending: this.#pending.pending };
  }

  #count(outcome: Outcome): void {
    this.#counts[outcome]++;
    if (outcome === 'failed' || outcome === 'dropped') this.#pending.noteLoss();
  }

  #open(): void {
    this.#counts.handled++;
    this.#pending.add();
    this.#underWay.add();
  }

  async #attempt(job: Job, signal: AbortSignal): Promise<unknown> {
    const { json, original, captured, spooledBy, origin = this.#neutral } = job.memory ?? this.#load(job);
    const given = { signal, error: original?.deref(), captured: captured as Captured, spooledBy };
    const send = async (): Promise<unknown> => this.#send(JSON.parse(toText(json)), given);
    try {
      return await origin.runInAsyncScope(() => this.#connections.supervise(signal, send));
    } catch (failure) {
      if (failure instanceof Error) this.#diagnostics.lastFailure = job.fate.reason = failure;
      throw failure;
    }
  }

  #load(job: Job): InMemory {
    const loaded = this.#spooled?.load(job);
    if (!loaded) throw new DeliveryError('its file is gone from the spool', { retry: false });
    return this.#memory.remember(job, loaded);
  }

  #sent(job: Job, result: unknown): void {
    this.#diagnostics.lastFailure = undefined;
    this.#settle(job, result === 'discarded' ? 'discarded' : 'delivered');
    if (result !== 'discarded') this.#spooled?.noteSuccess();
  }

  #postponed(job: Job, failure: Error): void {
    if (!job.wasPutOff && findCause(failure, isShortage)) {
      job.wasPutOff = true;
      this.#diagnostics.delay('put off', failure);
    }
    // A job that was read from the spool had no place in the queue, and takes none while it waits.
    if (job.file && !job.memory?.origin) this.#memory.forget(job);
  }

  #failed(job: Job, failure: Error, mayPass: boolean): void {
    if (!mayPass || !this.#spooled?.secure(job)) {
      this.#settle(job, 'failed', failure);
      return;
    }
    this.#memory.forget(job);
    this.#spooled.park(job);
    // Any number of jobs may be parked, so only the latest keeps its failure, for `errhub check`.
    if (job.fate !== this.latest) job.fate.reason = undefined;
    if (job.fate.isSpooled) return;
    job.fate.isSpooled = true;
    this.#underWay.remove();
    this.#diagnostics.delay('kept in the spool for later', failure);
  }

  #settle(job: Job, outcome: Outcome, reason?: Error | string): void {
    Object.assign(job.fate, { outcome, reason });
    const lost = { ...job };
    this.#memory.forget(job);
    this.#spooled?.discard(job);
    this.#count(outcome);
    this.#pending.remove();
    if (!job.fate.isSpooled) this.#underWay.remove();
    if (reason === undefined) return;
    const origin = lost.memory?.origin ?? this.#neutral;
    origin.runInAsyncScope(() => this.#diagnostics.report(outcome, reason, lost));
  }
}
