import type { IncomingMessage, ServerResponse } from 'node:http';
import { deferReport } from '../hub/pending-reports.js';
import { captureAsyncContext } from '../platform/async-context.js';
import { atExit } from '../platform/exit.js';
import { CLIENT_CLOSED, isHangUp } from './hang-up.js';
import { scopeOf } from './node-scope.js';
import { type Reporter, statusOf } from './reporter.js';
import { markOf } from './request-scope.js';

/** Reports an error once the answer is known, which later error handlers may yet decide. */
export function reportWhenAnswered(
  report: Reporter,
  thrown: unknown,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  const scope = scopeOf(request, response);
  if (isHangUp(thrown, request, response)) {
    report(scope, thrown, CLIENT_CLOSED);
    return;
  }
  // If the answer has begun or the client has left, no status will tell of the error.
  if (response.headersSent || response.destroyed) {
    report(scope, thrown, statusOf(thrown));
    return;
  }
  scope.raised ??= [];
  const { raised } = scope;
  raised.push(markOf(thrown));

  // Koa starts each response as a 404, which decides nothing.
  const { statusCode: before } = response;
  function finalStatus(): number {
    const isDecided = response.headersSent || (response.statusCode >= 400 && response.statusCode !== before);
    if (!isDecided) return statusOf(thrown);
    // A 404 is not to blame for the 500 of an error handler that failed on it.
    const isReplaced = raised.at(-1) !== markOf(thrown) && statusOf(thrown) < 500;
    return isReplaced ? Math.min(statusOf(thrown), response.statusCode) : response.statusCode;
  }

  // The report must keep the vendor's scope and the active span.
  const origin = captureAsyncContext();
  const decided = deferReport(report.handler, thrown, settle);
  function settle(): void {
    response.off('finish', settle).off('close', settle);
    atExit.delete(settle);
    origin.runInAsyncScope(() => report(scope, thrown, finalStatus()));
    decided();
  }
  response.on('finish', settle).on('close', settle);
  // Like a flush, an exit cannot wait for the answer, and must not miss the error.
  atExit.add(settle);
}
