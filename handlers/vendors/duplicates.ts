// The program's client must not send its own, unredacted copy of an error that errhub reports.
import { type Backend, findCause } from 'errhub';
import { pendingReport, poll } from 'errhub/backend';

/** A framework plugin catches an error early. This is the error's time to get from there to errhub. */
export const HANDOVER_MS = 1000;
const SEND_MS = 2000;
/** A program may throw one value again and again, so it counts as the same occurrence for only so long. */
const MEMORY_MS = 60_000;
const MAX_PRIMITIVES = 128;

/** The errors that a backend has lately been given. */
export class ReportedErrors {
  readonly #objects = new WeakMap<object, number>();
  readonly #primitives = new Map<unknown, number>();

  /** Notes an error with its causes and members, as an SDK may have seen it before it was wrapped. */
  add(error: Error): void {
    if (error.name === 'NonError') this.addValue(error.cause);
    findCause(error, (value) => this.addValue(value));
  }

  addValue(thrown: unknown): void {
    const until = performance.now() + MEMORY_MS;
    if (Object(thrown) === thrown) this.#objects.set(thrown as object, until);
    else this.#primitives.set(thrown, until);
    if (this.#primitives.size > MAX_PRIMITIVES) this.#primitives.delete(this.#primitives.keys().next().value);
  }

  has(thrown: unknown): boolean {
    return (this.#objects.get(thrown as object) ?? this.#primitives.get(thrown) ?? 0) > performance.now();
  }

  /**
   * Whether errhub reports `thrown`, given the rest of this turn and `waitMs` to come by it, and the time that
   * its middleware then needs to decide. Give no `waitMs` if the request's answer might be waiting for this.
   */
  async willHave(thrown: unknown, waitMs = 0): Promise<boolean> {
    await undefined;
    await poll(() => this.has(thrown) || pendingReport(thrown) !== undefined, waitMs);
    await poll(() => this.has(thrown) || !pendingReport(thrown), waitMs > 0 ? MEMORY_MS : HANDOVER_MS);
    return this.has(thrown);
  }

  /** {@link willHave}, but a yes waits until `backend` has sent its own event. */
  async isDuplicate(thrown: unknown, waitMs: number, backend: Backend): Promise<boolean> {
    if (!(await this.willHave(thrown, waitMs))) return false;
    await untilSent(backend);
    return true;
  }
}

/** An SDK's crash hook ends the process once its event is dealt with, so a dropped copy must wait for ours. */
export function untilSent(backend: Backend): Promise<boolean> {
  return poll(() => backend.stats().pending === 0, SEND_MS);
}
