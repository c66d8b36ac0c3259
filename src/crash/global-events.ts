// Crash hooks where there is no process to end: browsers, Workers and edge functions.
import { setHidden } from '../errors/metadata.js';
import { stackTrace } from '../errors/stack.js';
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

/** A layout that took another frame, and all that a browser tells of a script from another origin. */
const IGNORED_MESSAGE = /^(?:ResizeObserver loop |Script error\.?$)/;
const EXTENSION_URL = /^(?:[\w-]+-extension|webkit-masked-url):/;
/** Next redirects, and shows its 401, 403 and 404, by throwing an error with such a digest. */
export function isNextNavigation(thrown: unknown): boolean {
  const digest = safeGet(thrown, 'digest');
  return typeof digest === 'string' && /^NEXT_(?:REDIRECT|NOT_FOUND|HTTP_ERROR_FALLBACK)\b/.test(digest);
}

/** Reports the `error` and `unhandledrejection` events. The host still prints them. Gives a function that stops this. */
export function listenToGlobalEvents(handler: Handler): () => void {
  const target = globalThis as Partial<EventTarget>;
  function report(error: Error, origin: string): void {
    const isNoise = EXTENSION_URL.test(stackTrace(error)[0]?.file ?? '') || isNextNavigation(error);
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

/** A syntax error, a thrown string and a worker's error have no frame, but their event knows the place. */
function errorOf(event: Uncaught): Error {
  const { message, filename, lineno, colno } = event;
  const error = asError(event.error ?? message ?? event);
  // Of a worker's error there are only the words, as in "Uncaught TypeError: x".
  const [, name, errorMessage] =
    (!event.error && /^(?:Uncaught )?(\w*Error): (.*)/s.exec(message ?? '')) || [];
  const named = name ? Object.assign(new Error(errorMessage), { name }) : error;
  if (filename && lineno && (name || !isError(event.error) || stackTrace(named).length === 0)) {
    const stack = `${named.name}: ${named.message}\n    at ${filename}:${lineno}:${colno ?? 0}`;
    safeCall(() => setHidden(named, 'stack', stack));
  }
  return named;
}
