import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { trackRoute } from './express-route.js';
import { reportAfterResponse, scopeOf } from './node-request.js';
import { createReporter, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

/**
 * Runs each request in a scope of its own, with `$request`, `$route` and `$trace`. Mount it first.
 *
 * @example
 * app.use(requestContext());
 */
export function requestContext(
  ...mistake: []
): (request: IncomingMessage, response: ServerResponse, next: () => void) => void {
  // Mounted without being called, it would leave every request hanging.
  if (mistake.length > 0) throw new TypeError('requestContext must be called: app.use(requestContext())');
  return (request, response, next) => {
    const scope = scopeOf(request, response);
    scope.route ??= trackRoute(request);
    runInScope(scope, next);
  };
}

/**
 * Reports the errors that end in a 5xx, and passes each on. Mount it after the routes and before
 * your own error handlers.
 *
 * @example
 * app.use(reportErrors(handler));
 */
export function reportErrors(
  handler: Handler,
  options?: ReportErrorsOptions,
): (
  error: unknown,
  request: IncomingMessage,
  response: ServerResponse,
  next: (error: unknown) => void,
) => void {
  const report = createReporter(handler, options);
  return (error, request, response, next) => {
    reportAfterResponse(report, error, request, response);
    next(error);
  };
}
