import type { IncomingMessage, ServerResponse } from 'node:http';
import { runIn } from '../errors/scope.js';
import type { Handler } from '../hub/handler.js';
import { createReporter, type ReportErrorsOptions } from './reporter.js';
import { scopeOf } from './request-scope.js';

export type { ReportErrorsOptions };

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
  const reporter = createReporter(handler, options);
  return async ({ req, res }, next) => {
    try {
      await runIn(scopeOf(req, res), next);
    } catch (error) {
      reporter.whenAnswered(error, req, res);
      throw error;
    }
  };
}
