// The scope of a request of `node:http` or `node:http2`.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { runIn, type Scope } from '../errors/scope.js';
import { createRequestScope, type RequestScope, releaseRequest, requestScopes } from './request-scope.js';

/** The scope of a request, which is made on first use. */
export function scopeOf(
  request: IncomingMessage & { originalUrl?: string },
  response: EventEmitter,
): RequestScope {
  const known = requestScopes.get(request);
  if (known) return known;
  const scope = createRequestScope(request);
  requestScopes.set(request, scope);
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
  emitter.emit = (...args) => {
    const hadListeners = runIn(scope, () => emit.apply(emitter, args));
    if (args[0] === 'close') afterClose?.();
    return hadListeners;
  };
}
