import type { IncomingMessage, ServerResponse } from 'node:http';
import { createScope, currentScope, enterScope, escapedScope, stayInScope } from '../context/scope.js';
import { traceOf } from '../context/trace.js';
import { isNextNavigation } from '../crash/global-events.js';
import { sayChanged } from '../diagnostics/warnings.js';
import { chainOf } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { waitForDelivery } from '../hub/lifecycle.js';
import { workingDirectory } from '../internal/files.js';
import { check } from '../internal/options.js';
import { builtin, onNode } from '../internal/runtime.js';
import { safeGet } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { extendRequestLifetime } from './fetch-request.js';
import { requestScopeOf } from './node-request.js';
import { type RequestScope, routeOf, setRoute } from './request-scope.js';

/**
 * The type of the `onRequestError` hook in `instrumentation.ts`. Next.js calls it for each server error, with
 * the request and the route in which the error happened.
 */
export type OnRequestError = (
  error: unknown,
  request: { path: string; method: string; headers: object },
  context: { routePath: string; routeType: string; renderSource?: string | undefined },
) => Promise<void>;

/**
 * The maximum time that the response waits for a report to be sent, on platforms without `waitUntil` (a
 * function that keeps work running after the response).
 */
const WAIT_MS = 2000;

/**
 * The `routeType` values that Next.js uses for middleware: 'proxy' in Next 16 and 'middleware' in Next 15.
 */
const MIDDLEWARE_ROUTE_TYPES = ['proxy', 'middleware'];

/**
 * Creates the `onRequestError` hook for the `instrumentation.ts` file of a Next.js application. The hook
 * reports each server error and waits for the report to be sent. On the Node runtime, each request also runs
 * in its own scope (async context), so `addContext` and `addBreadcrumb` apply to that request only.
 *
 * @param handler - The errhub handler that receives the errors.
 * @throws TypeError if `handler` is not a handler.
 *
 * @example
 * // instrumentation.ts
 * export const onRequestError = reportErrors(handler);
 */
export function reportErrors(handler: Handler): OnRequestError {
  check('reportErrors', 'handler', handler, aHandler);

  const onRequestError: OnRequestError = async (thrown, { path, method, headers }, route) => {
    const { routePath, routeType, renderSource } = route;
    const digest = safeGet(thrown, 'digest');
    // `redirect()` and `notFound()` work by throwing, so they are normally not reported. In middleware they
    // are not supported and Next responds with a 500, so there they are real errors.
    if (isNextNavigation(thrown) && !MIDDLEWARE_ROUTE_TYPES.includes(routeType)) return;
    if (routeType === 'route') checkRoute();
    report(handler, thrown, {
      routeType,
      ...(renderSource && { renderSource }),
      ...(digest !== undefined && { digest, $tags: { digest: digest as string } }),
      $request: { method, url: path, headers },
      $route: patternOf(routePath, path),
      $trace: traceOf(headers),
      $unhandled: true,
    });

    if (!extendRequestLifetime(handler, [platformContext()])) await waitForDelivery(handler, WAIT_MS);
  };

  if (onNode) {
    scopeAllRequests();
    exposeToMiddleware(onRequestError);
  }
  return onRequestError;
}

function report(handler: Handler, thrown: unknown, context: Context): void {
  // Use the request's scope (async context) if there is one, and otherwise an empty scope. Without any scope,
  // the report would include the global breadcrumbs, which come from all requests.
  const scope = escapedScope(chainOf(thrown).entries) ?? currentScope() ?? createScope(undefined);
  enterScope(scope, () => handle(handler, asError(thrown), context));
}

/**
 * Converts the `routePath` from Next.js to a URL pattern. Next sometimes passes a file path, so
 * `/(shop)/orders/[id]/route` becomes `/orders/[id]`.
 */
function patternOf(routePath: string, path: string): string {
  const file = /\/(?:page|route)$/.exec(routePath)?.[0];
  const isFile = file !== undefined && !path.split('?')[0]?.endsWith(file);
  return (isFile ? routePath.slice(0, -file.length) : routePath).replace(/\/\([^/]*\)(?=\/|$)/g, '') || '/';
}

/**
 * Returns the object through which a platform such as Vercel provides `waitUntil`, the function that keeps
 * work running after the response is sent. The `after` function of Next.js reads the same global.
 */
function platformContext(): unknown {
  return Reflect.get(globalThis, Symbol.for('@next/request-context'))?.get();
}

/**
 * Makes Next.js call `onRequestError` for errors in middleware. Next 15 and 16 can run middleware on Node,
 * but look for the hook only in `globalThis._ENTRIES`, which normally exists only on the edge runtime.
 *
 * The getter returns the application's instrumentation module if it can, because the application may have
 * wrapped errhub's hook in its own function.
 */
function exposeToMiddleware(onRequestError: OnRequestError): void {
  const globals = globalThis as { _ENTRIES?: Record<string, unknown> };
  globals._ENTRIES = {
    ...globals._ENTRIES,
    get middleware_instrumentation(): unknown {
      const loaded = builtin('node:module').createRequire(`${workingDirectory()}/`).cache;
      const path = Object.keys(loaded).find((path) => /[\\/]server[\\/]instrumentation\.js$/.test(path));
      if (path) return loaded[path]?.exports;
      sayChanged('Next', 'errors in middleware skip any wrapper around onRequestError');
      return { onRequestError };
    },
  };
}

/** The request property in which Next 15 and 16 store internal metadata, including the matched route. */
const REQUEST_META = Symbol.for('NextInternalRequestMeta');

interface RequestStartMessage {
  request: IncomingMessage & { [REQUEST_META]?: { match?: { definition: { pathname: string } } } };
  response: ServerResponse;
}

/**
 * Runs every HTTP request of the process in its own scope (async context). Next.js has no middleware that
 * wraps a route, so this subscribes to the diagnostics channel of Node's HTTP server.
 */
function scopeAllRequests(): void {
  // Subscribe only once per process. Next.js bundles several copies of errhub, and in development it reloads
  // them after each edit.
  shared('nextScopes', () =>
    builtin('node:diagnostics_channel').subscribe('http.server.request.start', (message) => {
      const { request, response } = message as RequestStartMessage;
      // A keep-alive connection is still in the async context of its previous request. Leave that context
      // first, so that the new request does not inherit from it.
      const previous = currentScope();
      if (previous?.derive) stayInScope(previous.parent);
      const scope = requestScopeOf(request, response);
      setRoute(scope, () => request[REQUEST_META]?.match?.definition.pathname);
      stayInScope(scope);
    }),
  )();
}

/**
 * Warns if errhub cannot read the matched route from the internal request metadata of Next.js. This runs when
 * a route handler fails, because only then does errhub know that a route must have matched.
 */
function checkRoute(): void {
  const scope: RequestScope | undefined = currentScope();
  if (scope?.route && !routeOf(scope))
    sayChanged('Next', 'reports from your own `handle` calls have no route');
}
