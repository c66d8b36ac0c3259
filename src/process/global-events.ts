// Crash hooks where there is no process to end: browsers, Workers and edge functions.
import { asError } from '../errors/to-error.js';
import { outsideHandlers } from '../hub/calls.js';
import { handle } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import type { Unhandled } from './report-unhandled.js';

interface Uncaught extends Event {
  error?: unknown;
  message?: string;
  reason?: unknown;
}

/** Reports the `error` and `unhandledrejection` events. The host still prints them. Gives a function that stops this. */
export function listenToGlobalEvents(handler: Handler): () => void {
  const target = globalThis as Partial<EventTarget>;
  function report(thrown: unknown, origin: Unhandled['origin']): void {
    outsideHandlers(() => handle(handler, asError(thrown), { origin, $unhandled: true }));
  }
  // Of an error in a script from another origin, a browser tells only the message.
  const onError = ({ error, message }: Uncaught): void => report(error ?? message, 'uncaughtException');
  const onRejection = ({ reason }: Uncaught): void => report(reason, 'unhandledRejection');

  target.addEventListener?.('error', onError);
  target.addEventListener?.('unhandledrejection', onRejection);
  return () => {
    target.removeEventListener?.('error', onError);
    target.removeEventListener?.('unhandledrejection', onRejection);
  };
}
