import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { aFunction, check } from '../internal/options.js';
import { isThenable } from '../internal/safe-access.js';
import { isClientDisconnect, scopeOf } from './node-request.js';
import { CLIENT_CLOSED, createReporter, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

/**
 * Runs each request in a scope of its own. What the listener throws or rejects with is reported,
 * and answered with a 500 that tells nothing.
 *
 * @example
 * createServer(reportErrors(handler, async (request, response) => response.end(await render(request))));
 */
export function reportErrors(
  handler: Handler,
  listener: (request: IncomingMessage, response: ServerResponse) => unknown,
  options?: ReportErrorsOptions,
): (request: IncomingMessage, response: ServerResponse) => void {
  const report = createReporter(handler, options);
  check('reportErrors', 'listener', listener, aFunction);

  return function scoped(this: unknown, request, response) {
    const scope = scopeOf(request, response);
    const fail = (thrown: unknown): void => {
      report(scope, thrown, isClientDisconnect(thrown, request, response) ? CLIENT_CLOSED : 500);
      respondWithError(response);
    };
    runInScope(scope, () => {
      try {
        const result = listener.call(this, request, response);
        if (isThenable(result)) result.then(undefined, fail);
      } catch (thrown) {
        fail(thrown);
      }
    });
  };
}

function respondWithError(response: ServerResponse): void {
  if (response.writableEnded) return;
  if (response.headersSent) {
    // Half an answer must not pass for a whole one.
    response.destroy();
    return;
  }
  for (const name of response.getHeaderNames()) response.removeHeader(name);
  response.writeHead(500, 'Internal Server Error', { 'content-type': 'text/plain; charset=utf-8' });
  response.end('Internal Server Error');
}
