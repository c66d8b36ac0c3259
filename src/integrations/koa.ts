import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { reportAfterResponse, requestScopeOf } from './node-request.js';
import { createReporter, isSameOrReplacement, type ReportErrorsOptions } from './reporter.js';
import { setRoute } from './request-scope.js';

export type { ReportErrorsOptions };

interface KoaContext {
  req: IncomingMessage;
  res: ServerResponse;
  onerror?(error: unknown): void;
  /** The pattern of the matched route, set by @koa/router and koa-router. */
  _matchedRoute?: string | RegExp;
  /** The path that the application is mounted on, set by koa-mount. */
  mountPath?: string;
}

/**
 * Creates Koa middleware that reports errors whose response has a 5xx status. Each request runs in its own
 * scope (async context), so `addContext` and `addBreadcrumb` apply to that request only.
 *
 * Mount it before all other middleware. If you have middleware that catches errors and turns them into
 * responses, mount it directly after that one.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @throws TypeError if an argument is invalid.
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
    const scope = requestScopeOf(req, res);
    setRoute(scope, () => routeOf(ctx));
    let caught: unknown;
    // Koa serializes or streams the response body after all middleware has returned. Errors from that step
    // reach only `ctx.onerror`, so wrap that method to report them.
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
