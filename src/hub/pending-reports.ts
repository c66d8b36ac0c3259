// Errors that a middleware has seen, and will report or not once it knows the request's answer.

import { captureAsyncContext } from '../internal/async-context.js';
import { exitTasks } from '../internal/event-loop.js';
import { shared } from '../internal/shared-state.js';
import type { Handler } from './handler.js';
import { allReceiversOf } from './registry.js';

/** Reports its error now, by what is known so far. Those of an older loaded copy lack some of the properties. */
type Settle = (() => void) & { handler?: Handler; thrown?: unknown; decision?: Promise<void> };

const pending = shared('beforeFlush', () => new Set<Settle>());

/**
 * Defers `report`, and returns a function that runs it. It runs once, in the current async context. A flush of
 * `handler` and the exit of the process cannot wait, so they run it early.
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
 * Has errhub's middleware decide now about the errors that it may yet report to `handler`, or to a handler in
 * front of it or behind it. A flush does this. A backend can do it when its SDK is flushed.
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
 * If errhub's middleware is waiting for a request's answer to decide about `thrown`, this resolves once it
 * has reported the error or let it go. A backend can hold back its SDK's own copy of the error until then.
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
