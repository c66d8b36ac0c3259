import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import { shared } from '../base/shared.js';
import { createScope, runIn, type Scope } from '../errors/scope.js';

const scopes = shared('requestScopes', () => new WeakMap<IncomingMessage, Scope>());

/** The scope of a request, which is made on first use. */
export function scopeOf(request: IncomingMessage, response: EventEmitter): Scope {
  let scope = scopes.get(request);
  if (!scope) {
    scope = createScope({ $request: request });
    scopes.set(request, scope);
    // These events come from the socket, in its async context. A body parser would lose the scope by them.
    emitIn(scope, request);
    emitIn(scope, response);
  }
  return scope;
}

function emitIn(scope: Scope, emitter: EventEmitter): void {
  const { emit } = emitter;
  emitter.emit = (...args) => runIn(scope, () => emit.apply(emitter, args));
}
