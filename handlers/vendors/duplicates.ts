// Detects errors that both errhub and the application's own SDK client (such as Sentry's) have captured.
// errhub drops the client's event for such an error, because it is a duplicate and it is not redacted.
import { type Backend, findCause } from 'errhub';
import { pendingReport, poll } from 'errhub/backend';

/**
 * How long to wait for errhub to receive an error that the SDK has already captured. An SDK's framework
 * plugin can see an error before errhub's middleware does.
 */
export const DUPLICATE_WAIT_MS = 1000;
/**
 * When an SDK and errhub capture the same error, the SDK's event is dropped only after errhub has sent its
 * own, so that the process does not exit too early. This is the longest time to wait for that.
 */
const SEND_MS = 2000;
/**
 * How long a reported error is remembered. The time is limited because an application may throw the same
 * value again later, and that is a new failure and not a duplicate.
 */
const MEMORY_MS = 60_000;
/** How many thrown primitives, such as strings, are remembered. A WeakMap cannot hold primitives. */
const MAX_PRIMITIVES = 128;

/**
 * Remembers the errors that errhub recently reported to a service such as Sentry, so that it can recognize
 * and drop the events that the service's own SDK creates for the same errors.
 */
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
   * Resolves to `true` if errhub has reported `thrown` or is about to, so that an SDK's own event for it
   * would be a duplicate. In that case, it first gives `backend` (the handler that sends errhub's reports)
   * time to send, because the SDK may exit the process once its event is dropped.
   */
  async isDuplicate(thrown: unknown, waitMs: number, backend: Backend): Promise<boolean> {
    if (!(await this.willBeReported(thrown, waitMs))) return false;
    await untilSent(backend);
    return true;
  }
}

/**
 * Waits up to two seconds until `backend` (the handler that sends reports to a service) has sent everything.
 * Call this before dropping an SDK's own event for an error that errhub also reports. An SDK's crash handler
 * exits the process as soon as its event is sent or dropped, and errhub's event would then be lost.
 */
export function untilSent(backend: Backend): Promise<boolean> {
  return poll(() => backend.stats().pending === 0, SEND_MS);
}
