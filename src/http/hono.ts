import type { Context, MiddlewareHandler } from 'hono';
import { attempt } from '../errors/probe.js';
import { createScope, runIn } from '../errors/scope.js';
import type { Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { isRequestBound } from '../platform/node.js';
import { createReporter, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

/** Workers give `waitUntil` thirty seconds. */
const FLUSH_TIMEOUT_MS = 25_000;

/**
 * Runs each request in a scope of its own, and reports the errors that end in a 5xx. Mount it first.
 * On Workers and edge functions it keeps the request alive until its reports are sent.
 *
 * @example
 * app.use(reportErrors(handler));
 */
export function reportErrors(handler: Handler, options?: ReportErrorsOptions): MiddlewareHandler {
  const reporter = createReporter(handler, options);
  return async (c, next) => {
    const scope = createScope({ $request: c.req.raw });
    // Without async context, the scope has to be entered again after the `await`.
    const report = (thrown: unknown, status: number): void =>
      runIn(scope, () => reporter.now(thrown, status, c));
    try {
      await runIn(scope, next);
      if (c.error) report(c.error, c.res.status);
    } catch (thrown) {
      // Hono answers for errors only. Anything else passes through it, and the server answers 500.
      report(thrown, 500);
      throw thrown;
    } finally {
      if (isRequestBound) holdFlush(c, handler);
    }
  };
}

function holdFlush(c: Context, handler: Handler): void {
  // The getter throws if the app was called without an execution context.
  attempt(() => c.executionCtx, undefined)?.waitUntil?.(flush(handler, FLUSH_TIMEOUT_MS));
}
