import type { Occurrence } from '../context/occurrence.js';
import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import { countReports, warn } from '../diagnostics/warnings.js';
import { PendingWork } from '../internal/backlog.js';
import { exitTasks } from '../internal/event-loop.js';
import { isEdgeRuntime } from '../internal/runtime.js';
import { isThenable } from '../internal/safe-access.js';
import { allTrue, countdown } from '../internal/time.js';
import { isLooping } from './call-chain.js';
import type { Handler } from './handler.js';

/** What has become of one report so far. */
export interface DeliveryStatus {
  readonly isRemote: boolean;
  outcome?: 'delivered' | 'discarded' | 'failed' | 'dropped';
  /** Why it was lost, or why its last attempt failed. */
  reason?: Error | string | undefined;
  /** It has run out of retries, and is kept on disk. */
  isSpooled?: boolean;
}

/** What a handler does. Its `receive`, `flush` and `close` may throw, reject or hang. */
export interface HandlerBehaviour {
  /** Only a backend has one. */
  name?: string;
  receive(occurrence: Occurrence): unknown;
  /** The fate of the last report that it was given, for `errhub check`. */
  latest?(): DeliveryStatus | undefined;
  flush(timeoutMs: number): Promise<boolean> | undefined;
  /** Waits for its own work without the side effects of `flush`. Default: `flush`, unless it has a `next`. */
  wait?(timeoutMs: number): Promise<boolean> | undefined;
  /** Passes on now what it holds for later, as the process is about to end. */
  release?(): void;
  /** Flushes, then releases. Default: only flushes. */
  close?: ((timeoutMs: number) => Promise<boolean>) | undefined;
  /** The handlers that it passes errors on to. */
  next?: readonly Handler[];
  /** Learns of an error that a throttle in front of it counts instead of passing on. */
  noteHeld?(occurrence: Occurrence): void;
  /** Whether it may hold a report in memory only. */
  hasUnsaved?(): boolean;
}

/** A host that ends a request stops its work without a word. Workers do so thirty seconds after the answer. */
const ABANDONED_AFTER_MS = 60_000;

interface Call {
  startedAt: number;
  fail(failure: unknown): void;
}

/** The unsettled calls of all handlers together. */
let unsettled = 0;

/**
 * Stands between errhub and one handler. It keeps a behaviour that throws, rejects or calls itself from hurting the
 * program.
 */
export class Receiver {
  /** How many errors it has been given. */
  received = 0;

  readonly behaviour: HandlerBehaviour;
  /** The calls of an async handler that have not settled, and the errors that were lost. */
  readonly #pending = new PendingWork();
  /** Kept only on hosts that cut calls off. Elsewhere, a call that never settles would keep its error in memory. */
  readonly #calls = isEdgeRuntime ? new Set<Call>() : undefined;
  #running = false;
  #closing: Promise<boolean> | undefined;

  constructor(behaviour: HandlerBehaviour) {
    this.behaviour = behaviour;
  }

  get hasUnsaved(): boolean {
    return this.#pending.pending > 0 || this.behaviour.hasUnsaved?.() === true;
  }

  /** Whatever goes wrong is announced, and makes the next flush false. */
  receive(occurrence: Occurrence): void {
    // Only the handlers that count errors skip duplicates. A filter in front of them may let only the second one pass.
    const countsErrors = !this.behaviour.next || this.behaviour.release;
    if (countsErrors && occurrence.isDuplicateFor?.(this)) return;
    this.received++;
    if (this.#running || isLooping(this)) {
      this.#fail('it was called from within itself', occurrence);
      return;
    }
    this.#running = true;
    try {
      const result = this.behaviour.receive(occurrence);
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

  /** Waits for its own work, and not for that of the handlers behind it. A loss is left for the next flush to tell. */
  async wait(timeoutMs: number): Promise<boolean> {
    const { wait, next, flush } = this.behaviour;
    const remainingMs = countdown(timeoutMs);
    if (wait || next) return (await wait?.(timeoutMs)) !== false;
    if (await this.#drain(timeoutMs, flush)) return true;
    // A timer can fire a millisecond early.
    const isInTime = remainingMs() > 1;
    if (isInTime) this.noteLoss();
    return isInTime;
  }

  /** Makes the next flush false. */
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
    if (unsettled++ === 0) exitTasks().add(warnAboutUnsettled);
    void Promise.resolve(result)
      .catch(fail)
      .finally(() => this.#settle(call));
  }

  #settle(call: Call): void {
    if (this.#calls?.delete(call) === false) return;
    this.#pending.remove();
    if (--unsettled === 0) exitTasks().delete(warnAboutUnsettled);
  }

  /** Waits for the calls that have not settled, and for `method`. */
  async #drain(timeoutMs: number, method: HandlerBehaviour['flush']): Promise<boolean> {
    const remainingMs = countdown(timeoutMs);
    for (const call of this.#calls ?? []) {
      if (performance.now() - call.startedAt < ABANDONED_AFTER_MS) break;
      call.fail('its request ended before it was done');
      this.#settle(call);
    }
    const wasBusy = this.#pending.pending > 0;
    // A pending call may be waiting for this very flush, so both run at once. A second flush takes what those calls added.
    const first = await allTrue([succeeds(method, timeoutMs), this.#pending.flush(timeoutMs)]);
    return wasBusy ? allTrue([first, succeeds(method, remainingMs())]) : first;
  }
}

/** Whether a `flush` or `close` neither fails nor says no. */
export async function succeeds(method: HandlerBehaviour['flush'], timeoutMs: number): Promise<boolean> {
  try {
    return (await method(timeoutMs)) !== false;
  } catch (failure) {
    warnAboutFailure('flushing a handler', failure);
    return false;
  }
}

function warnAboutUnsettled(): void {
  warn(`the process ended while a handler was still at work on ${countReports(unsettled)}`);
}
