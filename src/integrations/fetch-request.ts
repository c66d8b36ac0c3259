// Helpers for integrations that receive a Fetch API `Request`, such as `errhub/hono` and `errhub/fetch`.
import { currentScope } from '../context/scope.js';
import { chainOf } from '../errors/chain.js';
import type { Handler } from '../hub/handler.js';
import { waitForDelivery } from '../hub/lifecycle.js';
import { safeGet } from '../internal/safe-access.js';
import { type RequestData, type RequestScope, releaseRequest } from './request-scope.js';

/**
 * How long to keep sending reports after the response, through the platform's `waitUntil` function.
 * Cloudflare Workers cancel that work after 30 seconds.
 */
const WAIT_MS = 25_000;

/**
 * Returns the scope (async context) that an outer errhub wrapper already created for the same request, if
 * any. Nested wrappers share that scope so that an error is reported only once.
 */
export function outerScopeOf(request: Request): RequestScope | undefined {
  const scope = currentScope();
  return scope?.derive && scope.context.$request === request ? scope : undefined;
}

/** Marks the request as finished, and keeps only its method, URL and headers for later reports. */
export function closeScope(
  scope: RequestScope,
  request: Request,
  headers: RequestData['headers'] = request.headers,
): void {
  releaseRequest(scope, request, { method: request.method, url: request.url, headers });
}

/**
 * Asks the platform to keep the request alive until its reports are sent, using the first of `candidates`
 * that has a `waitUntil` method. Returns `false` if none has that method.
 */
export function extendRequestLifetime(handler: Handler, candidates: unknown[]): boolean {
  const platform = candidates.find((candidate) => typeof safeGet(candidate, 'waitUntil') === 'function');
  (platform as { waitUntil(work: Promise<unknown>): void } | undefined)?.waitUntil(
    waitForDelivery(handler, WAIT_MS),
  );
  return platform !== undefined;
}

/**
 * Returns whether the error was caused by the client disconnecting, based on the request's abort signal. For
 * Node's own request objects, use `isClientDisconnect` in node-request.ts.
 */
export function isAbort(thrown: unknown, { signal }: Request): boolean {
  const isFromSignal = (error: unknown): boolean =>
    error === signal.reason || safeGet(error, 'name') === 'AbortError';
  return signal.aborted && chainOf(thrown).entries.some(isFromSignal);
}
