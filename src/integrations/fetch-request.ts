// What the Hono middleware and `errhub/fetch` share: the scope and the end of a request in the style of `fetch`.
import { currentScope } from '../context/scope.js';
import { chainOf } from '../errors/chain.js';
import type { Handler } from '../hub/handler.js';
import { waitForDelivery } from '../hub/lifecycle.js';
import { safeGet } from '../internal/safe-access.js';
import { type RequestData, type RequestScope, releaseRequest } from './request-scope.js';

/** Workers give `waitUntil` thirty seconds. */
const WAIT_MS = 25_000;

/** The scope that an outer wrapper has opened for this very request. With it, an error is reported once. */
export function outerScopeOf(request: Request): RequestScope | undefined {
  const scope = currentScope();
  return scope?.derive && scope.context.$request === request ? scope : undefined;
}

export function closeScope(
  scope: RequestScope,
  request: Request,
  headers: RequestData['headers'] = request.headers,
): void {
  releaseRequest(scope, request, { method: request.method, url: request.url, headers });
}

/** Keeps the request alive until its reports are sent, and tells whether one of `candidates` had a `waitUntil` for that. */
export function extendRequestLifetime(handler: Handler, candidates: unknown[]): boolean {
  const platform = candidates.find((candidate) => typeof safeGet(candidate, 'waitUntil') === 'function');
  (platform as { waitUntil(work: Promise<unknown>): void } | undefined)?.waitUntil(
    waitForDelivery(handler, WAIT_MS),
  );
  return platform !== undefined;
}

/** {@link isHangUp}, for a server that has only a fetch `Request` to tell by. */
export function isAbort(thrown: unknown, { signal }: Request): boolean {
  const isFromSignal = (error: unknown): boolean =>
    error === signal.reason || safeGet(error, 'name') === 'AbortError';
  return signal.aborted && chainOf(thrown).entries.some(isFromSignal);
}
