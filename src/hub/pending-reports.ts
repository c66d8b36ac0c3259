// Tracks postponed reports. For example, a middleware catches an error, but waits for the response status
// before it decides whether to report the error.

import { captureAsyncContext } from '../internal/async-context.js';
import { exitTasks } from '../internal/event-loop.js';
import { shared } from '../internal/shared-state.js';
import type { Handler } from './handler.js';
import { allReceiversOf } from './registry.js';

/**
 * A function that processes a postponed error immediately, using the information available so far. The
 * properties are optional because an older version of errhub in the same process may not set them.
 */
type Settle = (() => void) & { handler?: Handler; thrown?: unknown; decision?: Promise<void> };

const pending = shared('beforeFlush', () => new Set<Settle>());

/**
 * Postpones `report`, and returns a function that runs it. `report` runs only once, in the async context of
 * this call. It runs early if `handler` is flushed or the process exits.
 */
export function deferReport(handler: Handler, thrown: unknown, report: () => void): () => void {
  const origin = captureAsyncContext();
  let resolve: () => void;
  const decision = new Promise<void>((fulfil) => {
    resolve = fulfil;
  });
  function settle(): void {
    exitTasks().delete(settle);
    if (!pending().delete(settle)) return;
    origin.runInAsyncScope(report);
    resolve();
  }
  exitTasks().add(settle);
  pending().add(Object.assign(settle, { handler, thrown, decision }));
  return settle;
}

/**
 * Makes errhub's middleware decide immediately whether to report the errors that it has caught. Normally the
 * middleware waits for the response status. `flush` calls this function, and a handler that sends through an
 * SDK, such as Sentry's, can call it when that SDK is flushed.
 *
 * @param handler - Only errors for this handler are affected, including errors for the handlers that wrap it
 *   or that it wraps.
 *
 * @example
 * client.on('flush', () => settlePendingReports(backend));
 */
export function settlePendingReports(handler: Handler): void {
  if (pending().size === 0) return;
  const receivers = new Set(allReceiversOf(handler));
  for (const settle of pending()) {
    if (allReceiversOf(settle.handler ?? handler).some((receiver) => receivers.has(receiver))) settle();
  }
}

/**
 * Lets a backend (a handler that sends reports to a service such as Sentry) wait until errhub's middleware
 * has decided whether to report an error. The middleware decides when it knows the response status. If the
 * backend's SDK captured the same error, the backend can delay that event until then, and drop it if it is a
 * duplicate.
 *
 * @param thrown - The value that was thrown.
 * @returns A promise that resolves once the error has been reported or ignored, or `undefined` if no decision
 *   is pending for this value.
 *
 * @example
 * client.addFilter(async (event) => {
 *   await pendingReport(event.error);
 *   return !reported.has(event.error);
 * });
 */
export function pendingReport(thrown: unknown): Promise<void> | undefined {
  return [...pending()].findLast((entry) => entry.thrown === thrown)?.decision;
}
