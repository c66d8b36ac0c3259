import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Context, MiddlewareHandler } from 'hono';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { isEdgeRuntime } from '../internal/runtime.js';
import { safeGet } from '../internal/safe-access.js';
import { closeScope, extendRequestLifetime, isAbort, outerScopeOf } from './fetch-request.js';
import { isClientDisconnect } from './node-request.js';
import { CLIENT_CLOSED, createReporter, type ReportErrorsOptions, statusOf } from './reporter.js';
import { createRequestScope, type RequestScope, SCOPE, setRoute, type WithScope } from './request-scope.js';

export type { ReportErrorsOptions };

/**
 * Runs each request in a scope of its own, and reports the errors that end in a 5xx. Mount it first.
 * On Workers and edge functions it keeps the request alive until its reports are sent.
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
      if (c.error) fail(c.error, c.res.status);
    } catch (thrown) {
      // `onError` has failed, or what was thrown is no error, which Hono leaves to the server.
      if (c.error) fail(c.error, statusOf(c.error));
      fail(thrown, 500);
      throw thrown;
    } finally {
      // @hono/node-server would have to build the `Headers` first.
      if (!outer) closeScope(scope, c.req.raw, nodeBindings(c)?.incoming.headers);
      // The getter throws if the app was called without an execution context.
      if (isEdgeRuntime) extendRequestLifetime(handler, [safeGet(c, 'executionCtx')]);
    }
  };
}

function openScope(c: WithScope<Context>): RequestScope {
  const scope = outerScopeOf(c.req.raw) ?? createRequestScope(c.req.raw);
  setRoute(scope, () => routeOf(c));
  c[SCOPE] = scope;
  return scope;
}

/** The route that runs or is next to. As in Hono's own tools, a function that takes `next` is middleware. */
function routeOf({ req }: Context): string | undefined {
  const remaining = req.matchedRoutes.slice(req.routeIndex);
  return remaining.find(({ method, handler }) => method !== 'ALL' || handler.length < 2)?.path;
}

function hasClientDisconnected(thrown: unknown, c: Context): boolean {
  const node = nodeBindings(c);
  return (
    (node !== undefined && isClientDisconnect(thrown, node.incoming, node.outgoing)) ||
    isAbort(thrown, c.req.raw)
  );
}

function nodeBindings({ env }: Context): { incoming: IncomingMessage; outgoing: ServerResponse } | undefined {
  return Array.isArray(env?.incoming?.rawHeaders) && env.outgoing ? env : undefined;
}
