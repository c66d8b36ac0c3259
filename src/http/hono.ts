import type { MiddlewareHandler } from 'hono';
import { runWithContext } from '../errors/scope.js';
import type { Handler } from '../hub/handler.js';
import { createReporter, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

/**
 * Runs each request in a scope of its own, and reports the errors that end in a 5xx. Mount it first.
 *
 * @example
 * app.use(reportErrors(handler));
 */
export function reportErrors(handler: Handler, options?: ReportErrorsOptions): MiddlewareHandler {
  const reporter = createReporter(handler, options);
  return (c, next) =>
    runWithContext({ $request: c.req.raw }, async () => {
      try {
        await next();
      } catch (thrown) {
        // Hono answers for errors only. Anything else passes through it, and the server answers 500.
        reporter.now(thrown, 500, c);
        throw thrown;
      }
      if (c.error) reporter.now(c.error, c.res.status, c);
    });
}
