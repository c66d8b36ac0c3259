import type { Occurrence } from '../context/occurrence.js';
import { announceFailure } from '../diagnostics/callback-failure.js';
import { reports, say } from '../diagnostics/warnings.js';
import { Backlog } from '../internal/backlog.js';
import { exitTasks } from '../internal/event-loop.js';
import { isRequestBound } from '../internal/runtime.js';
import { isThenable } from '../internal/safe-access.js';
import { all, countdown } from '../internal/time.js';
import { isLooping } from './call-chain.js';
import type { Handler } from './handler.js';

/** What has become of one report so far. */
export interface Fate {
  readonly isRemote: boolean;
  outcome?: 'delivered' | 'discarded' | 'failed' | 'dropped';
  /** Why it was lost, or why its last attempt failed. */
  reason?: Error | string | undefined;
  /** It has run out of retries, and is kept on disk. */
  isSpooled?: boolean;
}

/** What a handler does. Its `receive`, `flush` and `close` may throw, reject or hang. */
export interface Behaviour {
  /** Only a backend has one. */
  name?: string;
  receive(occurrence: Occurrence): unknown;
  /** The fate of the last report that it was given, for `errhub check`. */
  latest?(): Fate | undefined;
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
const CUT_OFF_MS = 60_000;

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

  readonly behaviour: Behaviour;
  /** The calls of an async handler that have not settled, and the errors that were lost. */
  readonly #backlog = new Backlog();
  /** Kept only on hosts that cut calls off. Elsewhere, a call that never settles would keep its error in memory. */
  readonly #calls = isRequestBound ? new Set<Call>() : undefined;
  #running = false;
  #closing: Promise<boolean> | undefined;

  constructor(behaviour: Behaviour) {
    this.behaviour = behaviour;
  }

  get hasUnsaved(): boolean {
    return this.#backlog.pending > 0 || this.behaviour.hasUnsaved?.() === true;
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
    const left = countdown(timeoutMs);
    if (wait || next) return (await wait?.(timeoutMs)) !== false;
    if (await this.#drain(timeoutMs, flush)) return true;
    // A timer can fire a millisecond early.
    const isInTime = left() > 1;
    if (isInTime) this.noteLoss();
    return isInTime;
  }

  /** Makes the next flush false. */
  noteLoss(): void {
    this.#backlog.noteLoss();
  }

  #fail(failure: unknown, occurrence: Occurrence): void {
    this.noteLoss();
    announceFailure('a handler', failure, occurrence);
  }

  #track(result: PromiseLike<unknown>, fail: Call['fail']): void {
    const call = { startedAt: performance.now(), fail };
    this.#calls?.add(call);
    this.#backlog.add();
    if (unsettled++ === 0) exitTasks().add(announceUnsettled);
    void Promise.resolve(result)
      .catch(fail)
      .finally(() => this.#settle(call));
  }

  #settle(call: Call): void {
    if (this.#calls?.delete(call) === false) return;
    this.#backlog.remove();
    if (--unsettled === 0) exitTasks().delete(announceUnsettled);
  }

  /** Waits for the calls that have not settled, and for `method`. */
  async #drain(timeoutMs: number, method: Behaviour['flush']): Promise<boolean> {
    const left = countdown(timeoutMs);
    for (const call of this.#calls ?? []) {
      if (performance.now() - call.startedAt < CUT_OFF_MS) break;
      call.fail('its request ended before it was done');
      this.#settle(call);
    }
    const wasBusy = this.#backlog.pending > 0;
    // A pending call may be waiting for this very flush, so both run at once. A second flush takes what those calls added.
    const first = await all([succeeds(method, timeoutMs), this.#backlog.flush(timeoutMs)]);
    return wasBusy ? all([first, succeeds(method, left())]) : first;
  }
}

/** Whether a `flush` or `close` neither fails nor says no. */
export async function succeeds(method: Behaviour['flush'], timeoutMs: number): Promise<boolean> {
  try {
    return (await method(timeoutMs)) !== false;
  } catch (failure) {
    announceFailure('flushing a handler', failure);
    return false;
  }
}

function announceUnsettled(): void {
  say(`the process ended while a handler was still at work on ${reports(unsettled)}`);
}
