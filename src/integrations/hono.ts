import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context, HonoRequest, MiddlewareHandler } from 'hono';
import { runInScope } from '../context/scope.js';
import { sayChanged } from '../diagnostics/warnings.js';
import type { Handler } from '../hub/handler.js';
import { isEdgeRuntime } from '../internal/runtime.js';
import { isError, safeGet } from '../internal/safe-access.js';
import { closeScope, extendRequestLifetime, isAbort, outerScopeOf } from './fetch-request.js';
import { isClientDisconnect } from './node-request.js';
import { CLIENT_CLOSED, createReporter, type ReportErrorsOptions, statusOf } from './reporter.js';
import { createRequestScope, type RequestScope, SCOPE, setRoute, type WithScope } from './request-scope.js';

export type { ReportErrorsOptions };

/**
 * Creates Hono middleware that reports errors whose response has a 5xx status. Each request runs in its own
 * scope (async context), so `addContext` and `addBreadcrumb` apply to that request only. Mount it before all
 * other middleware.
 *
 * On Cloudflare Workers and edge functions, it keeps the request alive until the reports are sent.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @throws TypeError if an argument is invalid.
 *
 * @example
 * app.use(reportErrors(handler));
 */
export function reportErrors(handler: Handler, options?: ReportErrorsOptions): MiddlewareHandler {
  const report = createReporter(handler, options);
  return async (c, next) => {
    const outer = (c as WithScope<Context>)[SCOPE];
    const scope = outer ?? openScope(c);
    const fail = (thrown: unknown, status: number): void =>
      report(scope, thrown, hasClientDisconnected(thrown, c) ? CLIENT_CLOSED : status);
    try {
      await runInScope(scope, next);
      if (c.error) fail(thrownValueOf(c.error), c.res.status);
    } catch (thrown) {
      // Hono normally catches errors itself. This is reached when the application's `onError` handler throws,
      // or, in Hono 4, when the thrown value is not an `Error`. Hono passes both on to the server.
      if (c.error) fail(thrownValueOf(c.error), statusOf(c.error));
      fail(thrown, 500);
      throw thrown;
    } finally {
      // Use Node's headers object if there is one. On @hono/node-server, reading `c.req.raw.headers` would
      // build a `Headers` object for every request.
      if (!outer) closeScope(scope, c.req.raw, nodeBindings(c)?.incoming.headers);
      // Hono's `executionCtx` getter throws if there is no execution context, so read it with `safeGet`.
      if (isEdgeRuntime) extendRequestLifetime(handler, [safeGet(c, 'executionCtx')]);
    }
  };
}

/**
 * Returns the value that the application threw. Hono 5 wraps a thrown non-error in an `Error`, whose `cause`
 * is that value and whose message is the value if it is a string.
 */
function thrownValueOf(error: Error): unknown {
  const cause = safeGet(error, 'cause');
  const isWrapper = safeGet(error, 'name') === 'Error' && cause !== undefined && !isError(cause);
  return isWrapper && safeGet(error, 'message') === (typeof cause === 'string' ? cause : '') ? cause : error;
}

function openScope(c: WithScope<Context>): RequestScope {
  const scope = outerScopeOf(c.req.raw) ?? createRequestScope(c.req.raw);
  setRoute(scope, () => routeOf(c));
  c[SCOPE] = scope;
  return scope;
}

/**
 * Returns the pattern of the route that is running or will run next. Middleware is skipped. As in Hono's own
 * helpers, an entry is middleware if it matches all methods and takes a `next` parameter.
 */
function routeOf({ req }: Context): string | undefined {
  const remaining = (req.matchedRoutes ?? matchedRoutesOf(req)).slice(req.routeIndex);
  return remaining.find(({ method, handler }) => method !== 'ALL' || handler.length < 2)?.path;
}

/**
 * Returns the matched routes in Hono 5, which removed `req.matchedRoutes`. Its replacement in `hono/route`
 * cannot be imported, because Hono before 4.8 lacks that module. So this reads the same data as that helper:
 * the router's result, from the only getter of `HonoRequest` that has a symbol as its key.
 */
function matchedRoutesOf(req: HonoRequest): HonoRequest['matchedRoutes'] {
  const [key] = Object.getOwnPropertySymbols(Object.getPrototypeOf(req));
  const matches = safeGet(key && safeGet(req, key), 0);
  if (Array.isArray(matches)) return matches.map(([[, route]]) => route);
  sayChanged('Hono', 'reports have no route');
  return [];
}

function hasClientDisconnected(thrown: unknown, c: Context): boolean {
  const node = nodeBindings(c);
  if (node && isClientDisconnect(thrown, node.incoming, node.outgoing)) return true;
  return isAbort(thrown, c.req.raw);
}

/** Returns Node's request and response objects if the application runs on @hono/node-server. */
function nodeBindings({ env }: Context): { incoming: IncomingMessage; outgoing: ServerResponse } | undefined {
  return Array.isArray(env?.incoming?.rawHeaders) && env.outgoing ? env : undefined;
}
