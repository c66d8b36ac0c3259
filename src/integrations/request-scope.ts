// Defines the scope (async context) of one HTTP request. The scope also stores the state that errhub's
// middleware keeps for the request, such as its route and the errors already reported.
import { createScope } from '../context/scope.js';
import { traceOf } from '../context/trace.js';
import type { Context } from '../errors/context.js';
import type { ScopeWithErrors } from '../hub/duplicates.js';
import type { Handler } from '../hub/handler.js';
import { safeCall, safeGet } from '../internal/safe-access.js';

export interface RequestScope extends ScopeWithErrors {
  /**
   * Returns the pattern of the route that has matched so far. It must not run a regular expression.
   * `watchProcess` interrupts blocked code to call it, and Node 20 and 22 crash if one regular expression
   * interrupts another.
   */
  route?: (() => string | undefined) | undefined;
  /**
   * Identifies each error thrown before the response started, oldest first. This shows whether an error
   * handler replaced one error with another.
   */
  raised?: unknown[];
  /**
   * Identifies each error that was reported for this request, and the handler that received it. This prevents
   * duplicate reports when the middleware is mounted twice.
   */
  reported?: { handler: Handler; thrown: unknown }[];
}

export type RequestData = NonNullable<Context['$request']>;

/**
 * The property under which a request object stores its scope (async context). A WeakMap keyed by request
 * would cause far more garbage collection work.
 */
export const SCOPE: unique symbol = Symbol.for('errhub.requestScope');

export type WithScope<T> = T & { [SCOPE]?: RequestScope };

export function createRequestScope(request: RequestData | undefined): RequestScope {
  const scope = createScope({ $request: request });
  scope.derive = routeAndTrace;
  return scope;
}

/**
 * Sets the function that returns the request's route pattern.
 *
 * Use this instead of `scope.route = () => ...`. V8 allocates a function that is assigned directly to a
 * property in the old generation of the heap, where it would keep the request in memory until a full
 * collection.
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

/**
 * Replaces the finished request in its scope (async context) with a small copy. A timer that was started
 * during the request keeps the scope alive, and would otherwise keep the request body in memory too.
 */
export function releaseRequest(scope: RequestScope, request: object, copy: RequestData): void {
  if (scope.context.$request === request) scope.context.$request = copy;
  scope.isFinished = true;
  // errhub keeps a stack trace for errors handled in this request. Drop those traces too, because they
  // reference the functions that were running, and those functions reference the request.
  for (const handled of scope.handled?.values() ?? []) handled.call = undefined;
  const route = routeOf(scope);
  setRoute(scope, () => route);
}
