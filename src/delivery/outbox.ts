import { countdown, poll } from '../base/deadline.js';
import { messageOf } from '../errors/describe.js';
import { captureAsyncContext } from '../platform/async-context.js';
import { toBytes, toText } from '../platform/bytes.js';
import { atExit } from '../platform/exit.js';
import { isRequestBound } from '../platform/node.js';
import { Connections } from '../platform/requests.js';
import { DeliveryError } from './delivery-error.js';
import type { Diagnostics } from './diagnostics.js';
import type { InMemory, Job } from './job.js';
import { Ledger, type Outcome } from './ledger.js';
import type { EncodedReport } from './made-report.js';
import type { DeliveryHandlerOptions } from './options.js';
import { PerRequestScheduler } from './per-request.js';
import { Scheduler, type SchedulerOptions } from './scheduler.js';
import { SpooledJobs } from './spool/spooled-jobs.js';
import { Sweeper } from './spool/sweeper.js';

const MAX_QUEUE_BYTES = 64 * 1024 * 1024;
/** An original error can hold on to anything, so further back in the queue it may be collected. */
const MAX_PINNED_ERRORS = 1000;

/** A backend's unsettled reports: takes them in, has them kept and sent, and accounts for each. */
export class Outbox<Captured> {
  readonly ledger = new Ledger();

  readonly #send: DeliveryHandlerOptions<Captured>['send'];
  readonly #maxQueue: number;
  readonly #diagnostics: Diagnostics;
  readonly #scheduler: Scheduler | PerRequestScheduler;
  readonly #spooled: SpooledJobs | undefined;
  readonly #sweeper: Sweeper | undefined;
  readonly #connections = new Connections();
  /** For a report from the spool, whose own async context is gone. Another report's would be wrong. */
  readonly #neutral = captureAsyncContext();
  readonly #inMemory = new Set<Job>();
  readonly #announced = new WeakSet<Job>();
  #bytes = 0;
  #lastFailure: Error | undefined;
  #closed = false;

  constructor(options: DeliveryHandlerOptions<Captured>, diagnostics: Diagnostics) {
    const { name, destination = '', spool, concurrency = 8, retries = 5, sendTimeoutMs = 10_000 } = options;
    this.#send = options.send;
    this.#maxQueue = options.maxQueue ?? 20_000;
    this.#diagnostics = diagnostics;
    const scheduling: SchedulerOptions = {
      pause: { until: -Infinity },
      concurrency,
      retries,
      sendTimeoutMs,
      send: (job, signal) => this.#attempt(job, signal),
      sent: (job, result) => this.#sent(job, result),
      failed: (job, failure, mayPass) => this.#failed(job, failure, mayPass),
    };
    const scheduler = isRequestBound ? new PerRequestScheduler(scheduling) : new Scheduler(scheduling);
    this.#scheduler = scheduler;
    if (spool === undefined || scheduler instanceof PerRequestScheduler) return;
    this.#spooled = new SpooledJobs(
      name,
      destination,
      typeof spool === 'string' ? { directory: spool } : spool,
      {
        diagnostics,
        deployment: options.deployment,
        found: (job) => {
          this.ledger.open();
          scheduler.add(job);
          if (this.#sweeper?.isStarting) scheduler.holdProcess();
        },
        resume: (job) => scheduler.add(job),
        lost: (job, reason) => {
          scheduler.withdraw(job);
          this.#settle(job, 'dropped', reason);
        },
      },
    );
    this.#sweeper = new Sweeper(this.#spooled);
    this.#sweeper.start();
  }

  add({ text, json, fatal }: EncodedReport, error: Error | undefined, captured: Captured | undefined): void {
    const job: Job = { fatal, attempts: 0, memory: undefined, file: undefined };
    const hasRoom =
      job.fatal || (this.#inMemory.size < this.#maxQueue && this.#bytes + json.length <= MAX_QUEUE_BYTES);
    this.ledger.open();
    const original = hasRoom && error ? this.#referTo(error, job) : undefined;
    this.#remember(job, { json, original, captured, origin: captureAsyncContext() });

    if (!this.#closed) this.#spooled?.keep(job, text);
    if (this.#closed || !(hasRoom || job.file)) {
      this.#settle(job, 'dropped', this.#closed ? 'the backend is closed' : 'the queue is full');
      return;
    }
    if (!hasRoom) this.#forget(job);
    this.#scheduler.add(job);
    if (this.#scheduler instanceof Scheduler) this.#scheduler.holdProcess();
    atExit.add(this.#announceUnsent);
  }

  /** Counts a report that `beforeSend` did not let through. */
  withhold(outcome: 'discarded' | 'failed', failure: unknown): void {
    this.ledger.open();
    this.ledger.settle(outcome);
    if (outcome === 'failed') this.#diagnostics.report(outcome, `beforeSend failed: ${messageOf(failure)}`);
  }

  async flush(timeoutMs: number): Promise<boolean> {
    // What a closed backend left in the spool stays pending, and there is no point in waiting for it.
    if (this.#closed) return this.ledger.backlog.flush(0);
    if (this.#scheduler instanceof PerRequestScheduler)
      return this.#flushInRequest(this.#scheduler, timeoutMs);
    this.#spooled?.resumeAll();
    const left = countdown(timeoutMs);
    const started = !this.#sweeper?.isStarting || (await this.#sweeper.untilStarted(timeoutMs));
    return (await this.ledger.backlog.flush(left())) && started;
  }

  async close(timeoutMs: number): Promise<boolean> {
    const flushed = await this.flush(timeoutMs);
    this.#closed = true;
    this.#scheduler.stop();
    this.#connections.close();
    this.#sweeper?.stop();
    const released = this.#spooled?.close();
    for (const job of this.#inMemory) {
      if (job.file) this.#forget(job);
      else this.#settle(job, 'dropped', 'unsent when the backend was closed');
    }
    this.#diagnostics.catchUp();
    await released;
    return flushed;
  }

  async #flushInRequest(scheduler: PerRequestScheduler, timeoutMs: number): Promise<boolean> {
    const { backlog } = this.ledger;
    await poll(() => {
      scheduler.takeOver();
      return backlog.pending === 0;
    }, timeoutMs);
    this.#diagnostics.catchUp();
    if (backlog.pending > 0) this.#diagnostics.stranded(backlog.pending, this.#lastFailure);
    return backlog.flush(0);
  }

  #referTo(error: Error, { fatal }: Job): InMemory['original'] {
    return fatal || this.#inMemory.size < MAX_PINNED_ERRORS ? { deref: () => error } : new WeakRef(error);
  }

  async #attempt(job: Job, signal: AbortSignal): Promise<unknown> {
    const { json, original, captured, spooledBy, origin = this.#neutral } = job.memory ?? this.#load(job);
    const send = async (): Promise<unknown> =>
      this.#send(JSON.parse(toText(json)), {
        signal,
        error: original?.deref(),
        captured: captured as Captured,
        spooledBy,
      });
    try {
      return await origin.runInAsyncScope(() => this.#connections.supervise(signal, send));
    } catch (failure) {
      if (failure instanceof Error) this.#lastFailure = failure;
      throw failure;
    }
  }

  #load(job: Job): InMemory {
    const loaded = this.#spooled?.load(job);
    if (loaded === undefined) throw new DeliveryError('its file is gone from the spool', { retry: false });
    return this.#remember(job, {
      json: toBytes(JSON.stringify(loaded.report)),
      spooledBy: loaded.spooledBy,
      original: undefined,
      origin: undefined,
    });
  }

  #sent(job: Job, result: unknown): void {
    this.#lastFailure = undefined;
    this.#settle(job, result === 'discarded' ? 'discarded' : 'delivered');
    if (result !== 'discarded') this.#spooled?.noteSuccess();
  }

  #failed(job: Job, failure: Error, mayPass: boolean): void {
    if (!mayPass || !job.file) {
      this.#settle(job, 'failed', failure);
      return;
    }
    this.#forget(job);
    this.#spooled?.park(job, failure);
  }

  #settle(job: Job, outcome: Outcome, reason?: Error | string): void {
    const lost = { ...job };
    this.#forget(job);
    this.#spooled?.discard(job);
    this.ledger.settle(outcome);
    if (reason === undefined) return;
    const origin = lost.memory?.origin ?? this.#neutral;
    origin.runInAsyncScope(() => this.#diagnostics.report(outcome, reason, lost));
  }

  #remember(job: Job, memory: InMemory): InMemory {
    job.memory = memory;
    this.#inMemory.add(job);
    this.#bytes += memory.json.length;
    return memory;
  }

  #forget(job: Job): void {
    this.#bytes -= job.memory?.json.length ?? 0;
    job.memory = undefined;
    this.#inMemory.delete(job);
    if (this.#inMemory.size === 0) atExit.delete(this.#announceUnsent);
  }

  /** It runs again if a report is handled during the exit, and must not count the others twice. */
  readonly #announceUnsent = (): void => {
    const unsent = [...this.#inMemory].filter((job) => !job.file && !this.#announced.has(job));
    for (const job of unsent) this.#announced.add(job);
    this.#diagnostics.unsent(unsent, this.#lastFailure);
  };
}
