import type { IncomingMessage, ServerResponse } from 'node:http';
import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { aFunction, check } from '../internal/options.js';
import { isThenable } from '../internal/safe-access.js';
import { isClientDisconnect, requestScopeOf } from './node-request.js';
import { CLIENT_CLOSED, createReporter, type ReportErrorsOptions } from './reporter.js';

export type { ReportErrorsOptions };

/**
 * Wraps a request listener for `node:http`. If the listener throws or rejects, the error is reported and the
 * client receives a 500 response without error details. Each request runs in its own scope (async context).
 *
 * @param handler - The errhub handler that receives the errors.
 * @param listener - The request listener to wrap. It may be async.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @returns A listener to pass to `createServer`.
 * @throws TypeError if an argument is invalid.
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
    const scope = requestScopeOf(request, response);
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
    // Part of the response was already sent. Close the connection, so that the client does not mistake the
    // partial response for a complete one.
    response.destroy();
    return;
  }
  for (const name of response.getHeaderNames()) response.removeHeader(name);
  response.writeHead(500, 'Internal Server Error', { 'content-type': 'text/plain; charset=utf-8' });
  response.end('Internal Server Error');
}
