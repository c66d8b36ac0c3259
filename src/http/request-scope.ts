// The scope of one request, which also holds all that the middleware has to remember about it.
import { shared } from '../base/shared.js';
import type { Context } from '../errors/context.js';
import { attempt, peek } from '../errors/probe.js';
import { createScope, type Scope } from '../errors/scope.js';
import type { Handler } from '../hub/handler.js';
import { traceOf } from './trace.js';

export interface RequestScope extends Scope {
  /** Gives the pattern of the route that has matched so far. */
  route?: (() => string | undefined) | undefined;
  /** The errors that came before the answer, in their order. */
  raised?: unknown[];
  /** What has been reported, and to whom. Middleware that is mounted twice sees an error twice. */
  reported?: { handler: Handler; thrown: unknown }[];
}

export type RequestData = NonNullable<Context['$request']>;

export const requestScopes: WeakMap<object, RequestScope> = shared('requestScopes', () => new WeakMap());

export function createRequestScope(request: RequestData | undefined): RequestScope {
  const scope = createScope({ $request: request });
  scope.derive = routeAndTrace;
  return scope;
}

function routeAndTrace(this: RequestScope): Context {
  return {
    $route: attempt(() => this.route?.(), undefined),
    $trace: traceOf(peek(this.context.$request, 'headers')),
  };
}

/** Swaps a finished request for a copy. Any timer that it started holds the scope, and must not hold its body. */
export function releaseRequest(scope: RequestScope, request: object, copy: RequestData): void {
  if (scope.context.$request === request) scope.context.$request = copy;
  const route = attempt(() => scope.route?.(), undefined);
  scope.route = constant(route);
}

/** A function of its own, as a closure would keep the other variables of its maker alive. */
function constant<T>(value: T): () => T {
  return () => value;
}
