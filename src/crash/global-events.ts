// Implements `installCrashHooks` for runtimes that have no process to exit: browsers, Cloudflare Workers and
// edge functions.

import { setNonEnumerable } from '../errors/metadata.js';
import { scriptsIn } from '../errors/scripts.js';
import { asError } from '../errors/to-error.js';
import { outsideHandlers } from '../hub/call-chain.js';
import { handle } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { isError, safeCall, safeGet } from '../internal/safe-access.js';

interface Uncaught extends Event {
  error?: unknown;
  message?: string;
  filename?: string;
  lineno?: number;
  colno?: number;
  reason?: unknown;
}

/**
 * Matches browser error messages that are not worth reporting. "ResizeObserver loop …" only means that a
 * layout needed one more frame. "Script error." comes from a cross-origin script and has no details.
 */
const IGNORED_MESSAGE = /^(?:ResizeObserver loop |Script error\.?$)/;
/**
 * Matches the script URL of a browser extension, such as `chrome-extension://…`. Errors from extensions are
 * not reported, because they do not come from the application.
 */
const EXTENSION_URL = /^(?:[\w-]+-extension|webkit-masked-url):/;

/**
 * Returns true for the errors that Next.js throws on purpose to redirect, or to show its 401, 403 or 404
 * page. They are recognized by their `digest` property.
 */
export function isNextNavigation(thrown: unknown): boolean {
  const digest = safeGet(thrown, 'digest');
  return typeof digest === 'string' && /^NEXT_(?:REDIRECT|NOT_FOUND|HTTP_ERROR_FALLBACK)\b/.test(digest);
}

/**
 * Reports the global `error` and `unhandledrejection` events to `handler`. The runtime still logs the errors
 * to the console. Returns a function that removes the listeners.
 */
export function listenToGlobalEvents(handler: Handler): () => void {
  const target = globalThis as Partial<EventTarget>;
  function report(error: Error, origin: string): void {
    const isNoise = EXTENSION_URL.test(scriptsIn(error)[0] ?? '') || isNextNavigation(error);
    if (!isNoise) outsideHandlers(() => handle(handler, error, { origin, $unhandled: true }));
  }
  const onRejection = ({ reason }: Uncaught): void => report(asError(reason), 'unhandledRejection');
  function onError(event: Uncaught): void {
    if (event.error || !IGNORED_MESSAGE.test(event.message ?? ''))
      report(errorOf(event), 'uncaughtException');
  }

  target.addEventListener?.('error', onError);
  target.addEventListener?.('unhandledrejection', onRejection);
  return () => {
    target.removeEventListener?.('error', onError);
    target.removeEventListener?.('unhandledrejection', onRejection);
  };
}

/**
 * Returns the error for a global `error` event. Syntax errors, thrown strings and errors from web workers
 * have no stack frames, so this function builds one from the event's file name, line and column.
 */
function errorOf(event: Uncaught): Error {
  const { message, filename, lineno, colno } = event;
  const error = asError(event.error ?? message ?? event);
  // For an error from a web worker, the event only has a message such as "Uncaught TypeError: x". Extract the
  // error name and the error message from that string.
  const [, name, errorMessage] =
    (!event.error && /^(?:Uncaught )?(\w*Error): (.*)/s.exec(message ?? '')) || [];
  const named = name ? Object.assign(new Error(errorMessage), { name }) : error;
  if (filename && lineno && (name || !isError(event.error) || scriptsIn(named).length === 0)) {
    const stack = `${named.name}: ${named.message}\n    at ${filename}:${lineno}:${colno ?? 0}`;
    safeCall(() => setNonEnumerable(named, 'stack', stack));
  }
  return named;
}
