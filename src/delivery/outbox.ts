import { AsyncResource } from 'node:async_hooks';
import type { Report } from '../report/report.js';
import { atExit } from '../runtime/exit.js';
import { Courier } from './courier.js';
import { DeliveryError } from './delivery-error.js';
import type { InMemory, Job } from './job.js';
import { Ledger, type Outcome } from './ledger.js';
import type { Notices } from './notices.js';
import type { DeliveryHandlerOptions } from './options.js';
import { Connections } from './requests.js';
import { Keeper } from './spool/keeper.js';

const MAX_QUEUE_BYTES = 64 * 1024 * 1024;
/** An original error can hold on to anything, so further back in the queue it may be collected. */
const MAX_PINNED_ERRORS = 1000;

/** A backend's unsettled reports: takes them in, has them kept and sent, and accounts for each. */
export class Outbox {
  readonly ledger = new Ledger();

  readonly #send: DeliveryHandlerOptions['send'];
  readonly #maxQueue: number;
  readonly #notices: Notices;
  readonly #courier: Courier;
  readonly #keeper: Keeper | undefined;
  readonly #connections = new Connections();
  /** For a report from the spool, whose own async context is gone. Another report's would be wrong. */
  readonly #neutral = new AsyncResource('errhub.delivery');
  readonly #inMemory = new Set<Job>();
  readonly #mourned = new WeakSet<Job>();
  #bytes = 0;
  #lastFailure: Error | undefined;
  #closed = false;

  constructor(options: DeliveryHandlerOptions, notices: Notices) {
    const { name, destination = '', spool, concurrency = 8, retries = 5, sendTimeoutMs = 10_000 } = options;
    this.#send = options.send;
    this.#maxQueue = options.maxQueue ?? 20_000;
    this.#notices = notices;
    this.#courier = new Courier({
      concurrency,
      retries,
      sendTimeoutMs,
      send: (job, signal) => this.#attempt(job, signal),
      sent: (job, result) => this.#sent(job, result),
      failed: (job, failure, mayPass) => this.#failed(job, failure, mayPass),
    });
    if (spool === undefined) return;
    this.#keeper = new Keeper(name, destination, typeof spool === 'string' ? { directory: spool } : spool, {
      notices,
      found: () => this.ledger.open(),
      resume: (job) => this.#courier.add(job),
      lost: (job, reason) => {
        this.#courier.withdraw(job);
        this.#settle(job, 'dropped', reason);
      },
    });
    this.#keeper.sweep();
    if (this.ledger.backlog.pending > 0) this.#courier.holdProcess();
  }

  add(report: Report, error: Error | undefined): void {
    const text = JSON.stringify(report);
    const json = Buffer.from(text);
    const job: Job = { fatal: report.severity === 'fatal', attempts: 0, memory: undefined, file: undefined };
    const hasRoom =
      job.fatal || (this.#inMemory.size < this.#maxQueue && this.#bytes + json.length <= MAX_QUEUE_BYTES);
    this.ledger.open();
    const original = hasRoom && error ? this.#referTo(error, job) : undefined;
    this.#remember(job, { json, original, origin: new AsyncResource('errhub.delivery') });

    if (!this.#closed) this.#keeper?.keep(job, text);
    if (this.#closed || !(hasRoom || job.file)) {
      this.#settle(job, 'dropped', this.#closed ? 'the backend is closed' : 'the queue is full');
      return;
    }
    if (!hasRoom) this.#forget(job);
    this.#courier.add(job);
    this.#courier.holdProcess();
    atExit.add(this.#mourn);
  }

  flush(timeoutMs: number): Promise<boolean> {
    // What a closed backend left in the spool stays pending, and there is no point in waiting for it.
    if (this.#closed) return this.ledger.backlog.flush(0);
    this.#keeper?.resumeAll();
    return this.ledger.backlog.flush(timeoutMs);
  }

  async close(timeoutMs: number): Promise<boolean> {
    const flushed = await this.flush(timeoutMs);
    this.#closed = true;
    this.#courier.stop();
    this.#connections.close();
    this.#keeper?.close();
    for (const job of this.#inMemory) {
      if (job.file) this.#forget(job);
      else this.#settle(job, 'dropped', 'unsent when the backend was closed');
    }
    this.#notices.catchUp();
    return flushed;
  }

  #referTo(error: Error, { fatal }: Job): InMemory['original'] {
    return fatal || this.#inMemory.size < MAX_PINNED_ERRORS ? { deref: () => error } : new WeakRef(error);
  }

  async #attempt(job: Job, signal: AbortSignal): Promise<unknown> {
    const { json, original, origin = this.#neutral } = job.memory ?? this.#load(job);
    const send = async (): Promise<unknown> =>
      this.#send(JSON.parse(json.toString()), { signal, error: original?.deref() });
    try {
      return await origin.runInAsyncScope(() => this.#connections.supervise(signal, send));
    } catch (failure) {
      if (failure instanceof Error) this.#lastFailure = failure;
      throw failure;
    }
  }

  #load(job: Job): InMemory {
    const json = this.#keeper?.load(job);
    if (json === undefined) throw new DeliveryError('its file is gone from the spool', { retry: false });
    return this.#remember(job, {
      json: Buffer.from(json),
      original: undefined,
      origin: undefined,
    });
  }

  #sent(job: Job, result: unknown): void {
    this.#lastFailure = undefined;
    this.#settle(job, result === 'discarded' ? 'discarded' : 'delivered');
    if (result !== 'discarded') this.#keeper?.noteSuccess();
  }

  #failed(job: Job, failure: Error, mayPass: boolean): void {
    if (!mayPass || !job.file) {
      this.#settle(job, 'failed', failure);
      return;
    }
    this.#forget(job);
    this.#keeper?.park(job, failure);
  }

  #settle(job: Job, outcome: Outcome, reason?: Error | string): void {
    const lost = { ...job };
    this.#forget(job);
    this.#keeper?.discard(job);
    this.ledger.settle(outcome);
    if (reason === undefined) return;
    const origin = lost.memory?.origin ?? this.#neutral;
    origin.runInAsyncScope(() => this.#notices.report(outcome, reason, lost));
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
    if (this.#inMemory.size === 0) atExit.delete(this.#mourn);
  }

  /** It runs again if a report is handled during the exit, and must not count the others twice. */
  readonly #mourn = (): void => {
    const unsent = [...this.#inMemory].filter((job) => !job.file && !this.#mourned.has(job));
    for (const job of unsent) this.#mourned.add(job);
    this.#notices.unsent(unsent, this.#lastFailure);
  };
}
