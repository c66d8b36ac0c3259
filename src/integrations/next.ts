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
import { scopeOf } from './node-request.js';
import { type RequestScope, routeOf, setRoute } from './request-scope.js';

/** The function that Next calls with each error of the server. */
export type OnRequestError = (
  error: unknown,
  request: { path: string; method: string; headers: object },
  context: { routePath: string; routeType: string; renderSource?: string | undefined },
) => Promise<void>;

/** How long the answer may be held up for the report, where the host has no `waitUntil`. */
const WAIT_MS = 2000;

/** Its `routeType` in Next 16 and in 15. */
const MIDDLEWARE_ROUTE_TYPES = ['proxy', 'middleware'];

/**
 * Makes the `onRequestError` of `instrumentation.ts`, which reports each error of the server and waits for its delivery.
 * On the Node runtime it also runs each request in a scope of its own.
 *
 * @example
 * export const onRequestError = reportErrors(handler);
 */
export function reportErrors(handler: Handler): OnRequestError {
  check('reportErrors', 'handler', handler, aHandler);

  const onRequestError: OnRequestError = async (thrown, { path, method, headers }, route) => {
    const { routePath, routeType, renderSource } = route;
    const digest = safeGet(thrown, 'digest');
    // Middleware cannot navigate in this way. There it is a mistake, and Next answers 500.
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
  // Outside all scopes, the report would get the breadcrumbs of every request.
  const scope = escapedScope(chainOf(thrown).entries) ?? currentScope() ?? createScope(undefined);
  enterScope(scope, () => handle(handler, asError(thrown), context));
}

/** Next sometimes names a route by its file, as in `/(shop)/orders/[id]/route`. */
function patternOf(routePath: string, path: string): string {
  const file = /\/(?:page|route)$/.exec(routePath)?.[0];
  const isFile = file !== undefined && !path.split('?')[0]?.endsWith(file);
  return (isFile ? routePath.slice(0, -file.length) : routePath).replace(/\/\([^/]*\)(?=\/|$)/g, '') || '/';
}

/** The object with the host's `waitUntil`. Next's `after` looks for it in the same place. */
function platformContext(): unknown {
  return Reflect.get(globalThis, Symbol.for('@next/request-context'))?.get();
}

/**
 * Next 15 and 16 run middleware on Node, but look for its `onRequestError` only where the edge runtime keeps it.
 * They get the program's own module there, as its export may be a wrapper around ours.
 */
function exposeToMiddleware(onRequestError: OnRequestError): void {
  const globals = globalThis as { _ENTRIES?: Record<string, unknown> };
  globals._ENTRIES = {
    ...globals._ENTRIES,
    get middleware_instrumentation(): unknown {
      const loaded = builtin('node:module').createRequire(`${workingDirectory()}/`).cache;
      const path = Object.keys(loaded).find((path) => /[\\/]server[\\/]instrumentation\.js$/.test(path));
      if (path) return loaded[path]?.exports;
      sayChanged('Next', "a middleware's error passes by any wrapper around onRequestError");
      return { onRequestError };
    },
  };
}

/** Where Next 15 and 16 note the route that a request has matched. */
const REQUEST_META = Symbol.for('NextInternalRequestMeta');

interface RequestStartMessage {
  request: IncomingMessage & { [REQUEST_META]?: { match?: { definition: { pathname: string } } } };
  response: ServerResponse;
}

/** Next has no middleware that wraps a route, so each request gets its scope from Node's HTTP server. */
function scopeAllRequests(): void {
  // Next bundles errhub several times over, and loads it anew after each edit.
  shared('nextScopes', () =>
    builtin('node:diagnostics_channel').subscribe('http.server.request.start', (message) => {
      const { request, response } = message as RequestStartMessage;
      // A connection that is kept alive is still in the scope of its previous request.
      const previous = currentScope();
      if (previous?.derive) stayInScope(previous.parent);
      const scope = scopeOf(request, response);
      setRoute(scope, () => request[REQUEST_META]?.match?.definition.pathname);
      stayInScope(scope);
    }),
  )();
}

/** For a request that Next says has matched a route. No earlier moment shows whether its note can be read. */
function checkRoute(): void {
  const scope: RequestScope | undefined = currentScope();
  if (scope?.route && !routeOf(scope)) sayChanged('Next', 'a `handle` of your own has no route');
}
