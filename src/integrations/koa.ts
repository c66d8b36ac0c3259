import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { reportAfterResponse, scopeOf } from './node-request.js';
import { createReporter, isSameOrReplacement, type ReportErrorsOptions } from './reporter.js';
import { setRoute } from './request-scope.js';

export type { ReportErrorsOptions };

interface KoaContext {
  req: IncomingMessage;
  res: ServerResponse;
  onerror?(error: unknown): void;
  /** Set by @koa/router and koa-router. */
  _matchedRoute?: string | RegExp;
  /** Set by koa-mount. */
  mountPath?: string;
}

/**
 * Runs each request in a scope of its own, and reports the errors that end in a 5xx. Mount it first,
 * or right after a middleware of yours that turns errors into answers.
 *
 * @example
 * app.use(reportErrors(handler));
 */
export function reportErrors(
  handler: Handler,
  options?: ReportErrorsOptions,
): (ctx: { req: IncomingMessage; res: ServerResponse }, next: () => Promise<unknown>) => Promise<void> {
  const report = createReporter(handler, options);
  const reportUnlessReplacement = createReporter(handler, options, isSameOrReplacement);
  return async (ctx: KoaContext, next) => {
    const { req, res, onerror } = ctx;
    const scope = scopeOf(req, res);
    setRoute(scope, () => routeOf(ctx));
    let caught: unknown;
    // Koa serialises or streams the body after all middleware has returned, and a failure comes only here.
    function reportAndRespond(error: unknown): void {
      if (error && error !== caught) reportAfterResponse(reportUnlessReplacement, error, req, res);
      onerror?.call(ctx, error);
    }
    ctx.onerror = reportAndRespond;
    try {
      await runInScope(scope, next);
    } catch (error) {
      caught = error;
      reportAfterResponse(report, error, req, res);
      throw error;
    }
  };
}

function routeOf({ _matchedRoute: route, mountPath = '' }: KoaContext): string | undefined {
  return route && (mountPath.endsWith('/') ? mountPath.slice(0, -1) : mountPath) + route;
}
