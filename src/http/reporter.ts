// What all frameworks share: which errors of a request are reported, and when.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { aFunction, check, checkOptions } from '../base/options.js';
import { shared } from '../base/shared.js';
import { peek } from '../errors/probe.js';
import { runIn } from '../errors/scope.js';
import { asError } from '../errors/to-error.js';
import { dispatch } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { beforeFlush } from '../hub/lifecycle.js';
import { callOrFallback } from '../output/failure.js';
import { captureAsyncContext } from '../platform/async-context.js';
import { atExit } from '../platform/exit.js';
import { scopeOf } from './request-scope.js';

/** Options of each framework's `reportErrors`. */
export interface ReportErrorsOptions {
  /** Whether to report an error that was answered with `status`. Default: from 500 up. */
  shouldReport?: ((error: Error, status: number) => boolean) | undefined;
}

export interface Reporter {
  /** Reports, in the current scope, an error of `request` that was answered with `status`. */
  now(thrown: unknown, status: number, request: object): void;
  /** Reports an error once the answer is known, which later error handlers may yet decide. */
  whenAnswered(thrown: unknown, request: IncomingMessage, response: ServerResponse): void;
}

/** The middleware may be mounted on a router and on the app, and see the same error twice. */
const reported = shared('reportedInRequest', () => new WeakMap<object, [Handler, unknown][]>());

export function createReporter(handler: Handler, options: ReportErrorsOptions = {}): Reporter {
  check('reportErrors', 'handler', handler, aHandler);
  checkOptions('reportErrors', options, { shouldReport: aFunction });
  const { shouldReport = (_, status) => status >= 500 } = options;

  function now(thrown: unknown, status: number, request: object): void {
    const earlier = reported.get(request) ?? [];
    if (earlier.some((pair) => pair[0] === handler && pair[1] === thrown)) return;
    const error = asError(thrown);
    if (!callOrFallback('shouldReport', { error }, true, () => shouldReport(error, status))) return;
    reported.set(request, [...earlier, [handler, thrown]]);
    dispatch(handler, error, undefined);
  }

  function whenAnswered(thrown: unknown, request: IncomingMessage, response: ServerResponse): void {
    const scope = scopeOf(request, response);
    const report = (status: number): void => runIn(scope, () => now(thrown, status, request));
    // If the answer has begun or the client has left, no status will tell of the error.
    if (response.headersSent || response.destroyed) {
      report(statusOf(thrown));
      return;
    }
    // The report must keep the vendor's scope and the active span.
    const origin = captureAsyncContext();
    const settle = (): void => {
      response.off('finish', settle).off('close', settle);
      beforeFlush.delete(settle);
      atExit.delete(settle);
      const isDecided = response.headersSent || response.statusCode >= 400;
      origin.runInAsyncScope(() => report(isDecided ? response.statusCode : statusOf(thrown)));
    };
    response.on('finish', settle).on('close', settle);
    // A flush or an exit cannot wait for the answer, and must not miss the error.
    beforeFlush.add(settle);
    atExit.add(settle);
  }

  return { now, whenAnswered };
}

/** The status that a framework would give an error. */
function statusOf(thrown: unknown): number {
  const status = peek(thrown, 'status') ?? peek(thrown, 'statusCode');
  return typeof status === 'number' && status >= 400 && status < 600 ? status : 500;
}
