// The scope of a request of `node:http` or `node:http2`.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { shared } from '../base/shared.js';
import { runIn, type Scope } from '../errors/scope.js';
import {
  createRequestScope,
  type RequestScope,
  releaseRequest,
  SCOPE,
  type WithScope,
} from './request-scope.js';

/** Where the middleware of a loaded copy of 0.1.0 keeps its scopes. */
const olderScopes = shared('requestScopes', () => new WeakMap<object, RequestScope>());

/** The scope of a request, which is made on first use. */
export function scopeOf(
  request: WithScope<IncomingMessage & { originalUrl?: string }>,
  response: EventEmitter,
): RequestScope {
  const known = request[SCOPE] ?? olderScopes.get(request);
  if (known) return known;
  const scope = createRequestScope(request);
  request[SCOPE] = scope;
  emitIn(scope, request);
  emitIn(scope, response, () => {
    const { method, url, originalUrl = url, headers } = request;
    releaseRequest(scope, request, { method, url: originalUrl, headers });
  });
  return scope;
}

/** These events come from the socket, in its async context. A body parser would lose the scope by them. */
function emitIn(scope: Scope, emitter: EventEmitter, afterClose?: () => void): void {
  const { emit } = emitter;
  // Declared first, for the reason that `setRoute` gives.
  const emitInScope: EventEmitter['emit'] = (...args) => {
    const hadListeners = runIn(scope, () => emit.apply(emitter, args));
    if (args[0] === 'close') afterClose?.();
    return hadListeners;
  };
  emitter.emit = emitInScope;
}
