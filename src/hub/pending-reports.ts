// Errors that a middleware has seen, and will report or not once it knows the request's answer.
import { shared } from '../base/shared.js';

const pending = shared('pendingReports', () => new Map<unknown, Promise<void>>());

/** Marks `thrown` as awaiting that decision. Call the function that it gives after acting on it. */
export function deferReport(thrown: unknown): () => void {
  let resolve: () => void;
  const decision = new Promise<void>((fulfil) => {
    resolve = fulfil;
  });
  pending.set(thrown, decision);
  return () => {
    if (pending.get(thrown) === decision) pending.delete(thrown);
    resolve();
  };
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
  return pending.get(thrown);
}
