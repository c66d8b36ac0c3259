import { messageOf } from '../errors/describe.js';
import { findCause } from '../errors/find-cause.js';
import { setNonEnumerable } from '../errors/metadata.js';
import type { DeliveryStatus } from '../hub/receiver.js';
import { captureAsyncContext } from '../internal/async-context.js';
import { Connections } from '../internal/backend-requests.js';
import { toText } from '../internal/engine.js';
import { isResourceExhausted } from '../internal/files.js';
import { PendingWork } from '../internal/pending-work.js';
import { isEdgeRuntime } from '../internal/runtime.js';
import { countdown, withTimeout } from '../internal/time.js';
import { groupOf } from '../report/grouping/group.js';
import type { GroupedReport } from '../report/report.js';
import { DeliveryError } from './delivery-error.js';
import type { Diagnostics } from './diagnostics.js';
import { createJob, type Job, type JobPayload } from './job.js';
import { JobMemory } from './job-memory.js';
import type { DeliveryHandlerOptions } from './options.js';
import { PerRequestScheduler } from './per-request-scheduler.js';
import type { EncodedReport } from './report-maker.js';
import { Pause } from './retry.js';
import { QueueScheduler, type Scheduler, type SchedulerOptions } from './scheduler.js';
import { SpooledJobs } from './spool/spooled-jobs.js';

/**
 * Counts what happened to the reports of one backend (a handler that sends reports to a service). `handled`
 * always equals the sum of the other fields.
 */
export interface DeliveryStats {
  /** All reports that the backend received, including those that an earlier process left on disk. */
  handled: number;
  /** Reports that the service accepted. */
  delivered: number;
  /** Reports that were filtered out on purpose, by `beforeSend` or by a filter in the vendor's SDK. */
  discarded: number;
  /** Reports that the service rejected, that ran out of retries, or for which `beforeSend` failed. */
  failed: number;
  /**
   * Reports that errhub gave up without delivering them, because the queue or the spool (the on-disk queue)
   * was full, they were too old, or the backend was closed.
   */
  dropped: number;
  /** Reports that are waiting in memory, waiting on disk, or being sent. */
  pending: number;
}

type Outcome = NonNullable<DeliveryStatus['outcome']>;

/**
 * Manages the delivery of reports for one backend (a handler that sends reports to a service). It queues each
 * report as a "job", saves it to the spool (the on-disk queue) if one is configured, sends it through a
 * scheduler, and counts the outcome.
 */
export class Outbox<Captured> {
  /** The delivery status of the most recent report. The `errhub check` command reads it. */
  latest: DeliveryStatus | undefined;

  /** Each report is counted in `handled` when it arrives, and in one other counter when its delivery ends. */
  readonly #counts = { handled: 0, delivered: 0, discarded: 0, failed: 0, dropped: 0 };
  readonly #pending = new PendingWork();
  /** Counts the reports that are queued or being sent, but not those on disk that ran out of retries. */
  readonly #inProgress = new PendingWork();

  readonly #diagnostics: Diagnostics;
  readonly #memory: JobMemory;
  readonly #send: DeliveryHandlerOptions<Captured>['send'];
  readonly #connections = new Connections();
  /**
   * The async context in which this handler was created. Reports that are loaded from disk are sent in this
   * context, because their original one is gone. Otherwise they could inherit the context of an unrelated
   * report, and be sent with the wrong user or trace.
   */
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
      onAdopted: () => this.#countNewJob(),
      onLost: (job, reason) => this.#settle(job, 'dropped', reason),
    });
    this.#spooled.start();
  }

  get isClosed(): boolean {
    return this.#closed;
  }

  /** `true` if any pending report exists only in memory, and would be lost if the process exited. */
  get hasUnsaved(): boolean {
    return [...this.#memory.jobs].some((job) => !job.file);
  }

  add(report: EncodedReport, error: Error | undefined, captured: Captured | undefined): void {
    const { text, json } = report;
    const job = createJob(report);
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
    else if (!job.isFromBrowser)
      for (const other of this.#memory.browserJobsOverLimit()) this.#displace(other);
    this.#scheduler.add(job);
    this.#scheduler.keepProcessAlive();
    this.#memory.warnAtExit();
  }

  /** Counts a report that is not sent, because `beforeSend` returned `null` or failed. */
  countSkipped(outcome: 'discarded' | 'failed', failure: unknown): void {
    this.#counts.handled++;
    this.#count(outcome);
    const reason = outcome === 'failed' ? `beforeSend failed: ${messageOf(failure)}` : undefined;
    this.latest = { isRemote: true, outcome, reason };
    if (reason) this.#diagnostics.lost(outcome, reason);
  }

  async flush(timeoutMs: number): Promise<boolean> {
    // After `close`, nothing more is sent. Reports that were left on disk stay pending, so do not wait for
    // them.
    if (this.#closed) return this.#pending.flush(0);
    const left = countdown(timeoutMs);
    this.#spooled?.resumeAll();
    const starting = this.#spooled?.initialScan;
    const isCounted = starting === undefined || (await withTimeout(starting, timeoutMs));
    return (await this.#scheduler.runWhile(this.#pending.flush(left()))) && isCounted;
  }

  /**
   * Waits for the reports that are queued or being sent. Unlike `flush`, this does not resend the reports
   * that ran out of retries and are waiting on disk.
   */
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

  /**
   * Removes a report that came from a browser from memory, because the server's own reports have priority
   * when the queue is full. The report is lost unless it was saved to disk.
   */
  #displace(job: Job): void {
    if (job.file) this.#memory.remove(job);
    else {
      this.#scheduler.remove(job);
      this.#settle(job, 'dropped', "the queue is full, and the server's own reports come first");
    }
  }

  #countNewJob(): void {
    this.#counts.handled++;
    this.#pending.add();
    this.#inProgress.add();
  }

  async #attempt(job: Job, signal: AbortSignal): Promise<unknown> {
    job.isSending = true;
    const memory = job.memory ?? this.#load(job);
    const { json, original, captured, spooledBy, origin = this.#neutralContext } = memory;
    const sendOptions = { signal, error: original?.deref(), captured: captured as Captured, spooledBy };
    const send = async (): Promise<unknown> => this.#send(parseReport(json), sendOptions);
    try {
      return await origin.runInAsyncScope(() => this.#connections.runAbortable(signal, send));
    } catch (failure) {
      if (failure instanceof Error) this.#diagnostics.lastFailure = job.status.reason = failure;
      throw failure;
    }
  }

  #load(job: Job): JobPayload {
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
    job.isSending = false;
    if (!job.wasPostponed && findCause(failure, isResourceExhausted)) {
      job.wasPostponed = true;
      this.#diagnostics.delayed('postponed', failure);
    }
    // A report that was loaded from disk (it has no `origin`) was never checked against the queue's memory
    // limits. It is removed from memory until the retry, which loads it from disk again.
    if (job.file && !job.memory?.origin) this.#memory.remove(job);
  }

  #failed(job: Job, failure: Error, isRetryable: boolean): void {
    if (!isRetryable || !this.#spooled?.persist(job)) {
      this.#settle(job, 'failed', failure);
      return;
    }
    this.#memory.remove(job);
    this.#spooled.park(job);
    // Very many reports can be waiting on disk, so their failure errors are released to save memory. Only the
    // most recent report keeps its error, because the `errhub check` command displays it.
    if (job.status !== this.latest) job.status.reason = undefined;
    if (job.status.isSpooled) return;
    job.status.isSpooled = true;
    this.#inProgress.remove();
    this.#diagnostics.delayed('kept in the spool for later', failure);
  }

  /**
   * Ends the delivery of a report: counts its outcome, removes it from memory and disk, and warns if the
   * report was lost.
   */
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

/**
 * Parses a queued report. One that errhub 0.2.0 saved to disk has no `group` (the hash shared by reports of
 * the same bug). It gets one as a non-enumerable property, so that `send` can rely on the field, and the
 * report still serializes exactly as it was saved.
 */
function parseReport(json: Uint8Array): GroupedReport {
  const report = JSON.parse(toText(json));
  if (!report.group) setNonEnumerable(report, 'group', groupOf(report));
  return report;
}
