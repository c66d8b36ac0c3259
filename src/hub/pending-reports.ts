// Errors that a middleware has seen, and will report or not once it knows the request's answer.
import { shared } from '../base/shared.js';

/** Reports its error now, by what is known so far. Those of a loaded 0.1.0 have no properties. */
type Settle = (() => void) & { thrown?: unknown; decision?: Promise<void> };

const pending = shared('beforeFlush', () => new Set<Settle>());

/**
 * Marks `thrown` as awaiting that decision. A flush cannot wait for it, and calls `settle`.
 * Call the function that this gives once the decision has been acted on.
 */
export function deferReport(thrown: unknown, settle: () => void): () => void {
  let resolve: () => void;
  const decision = new Promise<void>((fulfil) => {
    resolve = fulfil;
  });
  const entry = Object.assign(() => settle(), { thrown, decision });
  pending.add(entry);
  return () => {
    pending.delete(entry);
    resolve();
  };
}

export function settlePendingReports(): void {
  for (const settle of pending) settle();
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
  return [...pending].findLast((entry) => entry.thrown === thrown)?.decision;
}
