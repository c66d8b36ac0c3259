import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { trackRoute } from './express-route.js';
import { reportAfterResponse, requestScopeOf } from './node-request.js';
import { createReporter, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

/**
 * Creates Express middleware that runs each request in its own scope (async context). Errors reported during
 * the request then include its method, URL, headers, route and trace ids, and `addContext` and
 * `addBreadcrumb` apply to that request only. Mount it before all other middleware.
 *
 * @throws TypeError if it is called with arguments, as happens with `app.use(requestContext)`.
 *
 * @example
 * app.use(requestContext());
 */
export function requestContext(
  ...mistake: []
): (request: IncomingMessage, response: ServerResponse, next: () => void) => void {
  // If the application writes `app.use(requestContext)` without the call, Express passes the request here.
  // Throw in that case, because otherwise every request would hang.
  if (mistake.length > 0) throw new TypeError('requestContext must be called: app.use(requestContext())');
  return (request, response, next) => {
    const scope = requestScopeOf(request, response);
    scope.route ??= trackRoute(request);
    runInScope(scope, next);
  };
}

/**
 * Creates Express error middleware that reports errors whose response has a 5xx status. Every error is passed
 * on to the next error handler. Mount it after the routes and before your own error handlers.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @throws TypeError if an argument is invalid.
 *
 * @example
 * app.use(requestContext());
 * app.get('/orders/:id', showOrder);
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
