// Detects errors that both errhub and the application's own SDK client have captured. The backends drop the
// client's event for such an error, because it is a duplicate and it is not redacted.
import { type Backend, findCause } from 'errhub';
import { pendingReport, poll } from 'errhub/backend';

/**
 * How long to wait for errhub to receive an error that the SDK has already captured. An SDK's framework
 * plugin can see an error before errhub's middleware does.
 */
export const DUPLICATE_WAIT_MS = 1000;
/** The longest time that a duplicate SDK event waits for errhub to finish sending its own event. */
const SEND_MS = 2000;
/**
 * How long a reported error is remembered. The time is limited because an application may throw the same
 * value again later, and that is a new failure and not a duplicate.
 */
const MEMORY_MS = 60_000;
/** How many thrown primitives, such as strings, are remembered. A WeakMap cannot hold primitives. */
const MAX_PRIMITIVES = 128;

/** Remembers the errors that a backend received recently, so that duplicate SDK events can be detected. */
export class ReportedErrors {
  readonly #objects = new WeakMap<object, number>();
  readonly #primitives = new Map<unknown, number>();

  /**
   * Records an error, its causes and the errors inside any AggregateError. The inner errors are included
   * because the SDK may have captured one of them before the application wrapped it.
   */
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
   * Resolves to `true` if errhub has reported `thrown`, or reports it shortly.
   *
   * This method first lets the current synchronous code finish, and waits up to `waitMs` for errhub to see
   * the error. If errhub's HTTP middleware has the error, it then waits until the middleware has decided
   * whether to report it. The middleware decides after the response is sent, so omit `waitMs` if the response
   * might be waiting for this call.
   */
  async willBeReported(thrown: unknown, waitMs = 0): Promise<boolean> {
    await undefined;
    await poll(() => this.has(thrown) || pendingReport(thrown) !== undefined, waitMs);
    await poll(() => this.has(thrown) || !pendingReport(thrown), waitMs > 0 ? MEMORY_MS : DUPLICATE_WAIT_MS);
    return this.has(thrown);
  }

  /**
   * Resolves to `true` if errhub reports `thrown` too (see {@link willBeReported}). In that case, the promise
   * resolves only after `backend` has had time to send errhub's event.
   */
  async isDuplicate(thrown: unknown, waitMs: number, backend: Backend): Promise<boolean> {
    if (!(await this.willBeReported(thrown, waitMs))) return false;
    await untilSent(backend);
    return true;
  }
}

/**
 * Waits until `backend` has no pending reports, for at most `SEND_MS`. Call this before dropping a duplicate
 * SDK event. An SDK's crash handler exits the process as soon as its event is sent or dropped, and errhub's
 * event would then be lost.
 */
export function untilSent(backend: Backend): Promise<boolean> {
  return poll(() => backend.stats().pending === 0, SEND_MS);
}
