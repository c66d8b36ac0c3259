import type { Occurrence } from '../context/occurrence.js';
import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import { countReports, warn } from '../diagnostics/warnings.js';
import { exitTasks } from '../internal/event-loop.js';
import { PendingWork } from '../internal/pending-work.js';
import { isBrowserBuild, isEdgeRuntime } from '../internal/runtime.js';
import { isThenable } from '../internal/safe-access.js';
import { allTrue, countdown } from '../internal/time.js';
import { isLooping } from './call-chain.js';
import type { Handler } from './handler.js';

/** The current delivery status of one report. */
export interface DeliveryStatus {
  /**
   * `true` if the report is sent to a remote service, and `false` if it is written to the console or a log.
   */
  readonly isRemote: boolean;
  outcome?: 'delivered' | 'discarded' | 'failed' | 'dropped';
  /** Why the report was lost, or why the last attempt to send it failed. */
  reason?: Error | string | undefined;
  /** `true` if all retries failed and the report is stored in the on-disk queue (the spool). */
  isSpooled?: boolean;
}

/**
 * The implementation of a handler. `receive`, `flush` and `close` are allowed to throw, reject or never
 * settle, because errhub guards every call to them.
 */
export interface HandlerBehaviour {
  /**
   * The name of a handler that sends reports to a service or a log, such as `'sentry'`. Handlers that only
   * forward errors to other handlers have no name.
   */
  name?: string;
  receive(occurrence: Occurrence): unknown;
  /** Returns the delivery status of the most recent report. */
  latest?(): DeliveryStatus | undefined;
  flush(timeoutMs: number): Promise<boolean> | undefined;
  /**
   * Waits for this handler's pending work, without the side effects of `flush`. If this method is missing,
   * `flush` is used instead, except for handlers that forward errors to other handlers.
   */
  wait?(timeoutMs: number): Promise<boolean> | undefined;
  /** Immediately forwards any errors that the handler has delayed. Called before the process exits. */
  release?(): void;
  /** Flushes the handler and then releases its resources. If this is missing, closing only flushes. */
  close?: ((timeoutMs: number) => Promise<boolean>) | undefined;
  /** The handlers that this handler forwards errors to. */
  next?: readonly Handler[];
  /**
   * Called instead of `receive` when a rate limit (`handlerWithThrottle`) keeps an error from reaching this
   * handler. `occurrence` is that error with its context.
   */
  noteHeld?(occurrence: Occurrence): void;
  /** Returns whether the handler may have reports that exist only in memory, and would be lost in a crash. */
  hasUnsaved?(): boolean;
}

/**
 * The time after which an unfinished handler call counts as failed on edge platforms. These platforms
 * silently cancel pending work after a request ends. Cloudflare Workers do so 30 seconds after the response.
 */
const ABANDONED_AFTER_MS = 60_000;

interface Call {
  startedAt: number;
  fail(failure: unknown): void;
}

/** The number of async handler calls that have not settled yet, across all handlers. */
let unsettled = 0;

/**
 * Wraps one handler, and guards every call that errhub makes to it. A handler that throws, rejects or reports
 * to itself causes a warning instead of affecting the application.
 */
export class Receiver {
  /** The number of errors that were passed to this handler. */
  received = 0;

  readonly behaviour: HandlerBehaviour;
  /** Counts the async calls to the handler that have not settled, and remembers whether a report was lost. */
  readonly #pending = new PendingWork();
  /**
   * The unsettled handler calls. They are tracked only on edge platforms, which can cancel them silently. On
   * other platforms, tracking a call that never settles would keep its error in memory forever.
   */
  readonly #calls = isEdgeRuntime ? new Set<Call>() : undefined;
  #running = false;
  #closing: Promise<boolean> | undefined;

  constructor(behaviour: HandlerBehaviour) {
    this.behaviour = behaviour;
  }

  get hasUnsaved(): boolean {
    return this.#pending.pending > 0 || this.behaviour.hasUnsaved?.() === true;
  }

  /**
   * Passes an error to the handler. If the handler fails, logs a warning, and the next flush returns `false`.
   */
  receive(occurrence: Occurrence): void {
    // A duplicate is an error that was already reported in this request. Only handlers that forward nothing
    // (no `next`) and rate limiters (which have `release`) skip it. Other wrappers forward it, because a
    // filter may discard the first report of an error and accept the second.
    const countsErrors = !this.behaviour.next || this.behaviour.release;
    const duplicates = countsErrors ? occurrence.duplicates : undefined;
    if (!isBrowserBuild && duplicates?.isDuplicate(this, occurrence.context)) return;
    this.received++;
    if (this.#running || isLooping(this)) {
      this.#fail('the handler was called from within itself', occurrence);
      return;
    }
    this.#running = true;
    try {
      const result = this.behaviour.receive(occurrence);
      if (!isBrowserBuild && duplicates) {
        const { next, latest } = this.behaviour;
        // A rate limiter has to pass the error on again if a handler behind it discarded the error.
        if (next ? duplicates.wasDiscarded : latest?.()?.outcome === 'discarded') duplicates.forget(this);
      }
      if (isThenable(result)) this.#track(result, (failure) => this.#fail(failure, occurrence));
    } catch (failure) {
      this.#fail(failure, occurrence);
    } finally {
      this.#running = false;
    }
  }

  flush(timeoutMs: number): Promise<boolean> {
    return this.#drain(timeoutMs, this.behaviour.flush);
  }

  close(timeoutMs: number): Promise<boolean> {
    const { close } = this.behaviour;
    if (!close) return this.flush(timeoutMs);
    this.#closing ??= this.#drain(timeoutMs, close);
    return this.#closing;
  }

  /**
   * Waits for this handler's pending work, but not for the handlers that it forwards to. Returns whether the
   * work finished in time. If a report was lost, the next flush still returns `false`.
   */
  async wait(timeoutMs: number): Promise<boolean> {
    if (isBrowserBuild) return this.flush(timeoutMs);
    const { wait, next, flush } = this.behaviour;
    const remainingMs = countdown(timeoutMs);
    if (wait || next) return (await wait?.(timeoutMs)) !== false;
    if (await this.#drain(timeoutMs, flush)) return true;
    // Treat the last millisecond as a timeout too, because a timer can fire one millisecond early.
    const isInTime = remainingMs() > 1;
    if (isInTime) this.noteLoss();
    return isInTime;
  }

  /** Records that a report was lost, so that the next flush returns `false`. */
  noteLoss(): void {
    this.#pending.recordLoss();
  }

  #fail(failure: unknown, occurrence: Occurrence): void {
    this.noteLoss();
    warnAboutFailure('a handler', failure, occurrence);
  }

  #track(result: PromiseLike<unknown>, fail: Call['fail']): void {
    const call = { startedAt: performance.now(), fail };
    this.#calls?.add(call);
    this.#pending.add();
    if (!isBrowserBuild && unsettled++ === 0) exitTasks().add(warnAboutUnsettled);
    void Promise.resolve(result)
      .catch(fail)
      .finally(() => this.#settle(call));
  }

  #settle(call: Call): void {
    if (this.#calls?.delete(call) === false) return;
    this.#pending.remove();
    if (!isBrowserBuild && --unsettled === 0) exitTasks().delete(warnAboutUnsettled);
  }

  /** Calls `method` (the handler's `flush` or `close`), and also waits for unsettled async handler calls. */
  async #drain(timeoutMs: number, method: HandlerBehaviour['flush']): Promise<boolean> {
    const remainingMs = countdown(timeoutMs);
    if (isEdgeRuntime) {
      for (const call of this.#calls ?? []) {
        if (performance.now() - call.startedAt < ABANDONED_AFTER_MS) break;
        call.fail('the request ended before the handler finished. Use waitUntil to keep the request alive');
        this.#settle(call);
      }
    }
    const wasBusy = this.#pending.pending > 0;
    // Flush and wait at the same time, because a pending call may itself be waiting for the flush. Then flush
    // again, to send anything that the pending calls queued in the meantime.
    const first = await allTrue([tryFlush(method, timeoutMs), this.#pending.flush(timeoutMs)]);
    return wasBusy ? allTrue([first, tryFlush(method, remainingMs())]) : first;
  }
}

/**
 * Calls a handler's `flush` or `close`. Returns `true` unless the method throws, rejects or returns `false`.
 */
export async function tryFlush(method: HandlerBehaviour['flush'], timeoutMs: number): Promise<boolean> {
  try {
    return (await method(timeoutMs)) !== false;
  } catch (failure) {
    warnAboutFailure('flushing a handler', failure);
    return false;
  }
}

function warnAboutUnsettled(): void {
  warn(
    `the process ended while a handler was still working on ${countReports(unsettled)}. Await flush(handler) before exiting`,
  );
}
