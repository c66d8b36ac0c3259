// The scope of one request, which also holds all that the middleware has to remember about it.
import { createScope } from '../context/scope.js';
import { traceOf } from '../context/trace.js';
import type { Context } from '../errors/context.js';
import type { ScopeWithErrors } from '../hub/duplicates.js';
import type { Handler } from '../hub/handler.js';
import { safeCall, safeGet } from '../internal/safe-access.js';

export interface RequestScope extends ScopeWithErrors {
  /** Gives the pattern of the route that has matched so far. It runs no regular expression: see watch/sample.ts. */
  route?: (() => string | undefined) | undefined;
  /** The marks of the errors that came before the answer, in their order. */
  raised?: unknown[];
  /** The marks of what has been reported, and to whom. Middleware that is mounted twice sees an error twice. */
  reported?: { handler: Handler; thrown: unknown }[];
}

export type RequestData = NonNullable<Context['$request']>;

/** The key of a request's scope. In a WeakMap, each request would cost the garbage collector far more. */
export const SCOPE: unique symbol = Symbol.for('errhub.requestScope');

export type WithScope<T> = T & { [SCOPE]?: RequestScope };

export function createRequestScope(request: RequestData | undefined): RequestScope {
  const scope = createScope({ $request: request });
  scope.derive = routeAndTrace;
  return scope;
}

/**
 * Tells a scope how to find its route. V8 puts a function that is written straight into a property in its old
 * generation, where it would keep each request alive until a full collection.
 */
export function setRoute(scope: RequestScope, route: () => string | undefined): void {
  scope.route = route;
}

function routeAndTrace(this: RequestScope): Context {
  return {
    $route: routeOf(this),
    $trace: traceOf(safeGet(this.context.$request, 'headers')),
  };
}

export function routeOf(scope: RequestScope): string | undefined {
  return safeCall(() => scope.route?.());
}

/** Swaps a finished request for a copy. Any timer that it started holds the scope, and must not hold its body. */
export function releaseRequest(scope: RequestScope, request: object, copy: RequestData): void {
  if (scope.context.$request === request) scope.context.$request = copy;
  scope.isFinished = true;
  // A captured stack holds the functions that were running, and so the request.
  for (const handled of scope.handled?.values() ?? []) handled.call = undefined;
  const route = routeOf(scope);
  setRoute(scope, () => route);
}
