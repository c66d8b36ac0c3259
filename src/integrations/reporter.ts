// Decides which errors of an HTTP request are reported. The web framework integrations share this code.

import { enterScope } from '../context/scope.js';
import { callOrFallback } from '../diagnostics/callback-failure.js';
import { asError } from '../errors/to-error.js';
import { idOf } from '../hub/duplicates.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { aFunction, check, checkOptions } from '../internal/options.js';
import { safeGet } from '../internal/safe-access.js';
import type { RequestScope } from './request-scope.js';

/** Options for the `reportErrors` function of the web framework integrations. */
export interface ReportErrorsOptions {
  /**
   * Decides whether to report an error. By default, errors with a status of 500 or higher are reported.
   *
   * @param error - The error that was thrown during the request.
   * @param status - The HTTP status of the response, or 499 if the error only means that the client
   *   disconnected. If the response had already started, this is usually the error's own status, or 500.
   * @returns `true` to report the error.
   */
  shouldReport?: ((error: Error, status: number) => boolean) | undefined;
}

/**
 * A function that reports an error thrown during a request. It skips the error if `shouldReport` returns
 * `false`, or if the error was already reported for that request.
 */
export interface Reporter {
  (scope: RequestScope, thrown: unknown, status: number): void;
  readonly handler: Handler;
}

/** The names of built-in errors that usually indicate a programming mistake. */
const BUG_ERROR_NAMES = ['TypeError', 'ReferenceError', 'RangeError', 'SyntaxError'];

/**
 * Validates the arguments of `reportErrors`, and returns the function that reports a request's errors.
 *
 * @param isDuplicate - Decides whether a new error repeats one that was already reported in the same request.
 *   `first` is the value that `idOf` returned to identify the reported error, and `second` is the newly
 *   thrown value.
 */
export function createReporter(
  handler: Handler,
  options: ReportErrorsOptions = {},
  isDuplicate: (first: unknown, second: unknown, scope: RequestScope) => boolean = isSame,
): Reporter {
  check('reportErrors', 'handler', handler, aHandler);
  checkOptions('reportErrors', options, { shouldReport: aFunction });
  const { shouldReport = (_, status) => status >= 500 } = options;

  const report = (scope: RequestScope, thrown: unknown, status: number): void =>
    enterScope(scope, () => {
      const earlier = scope.reported ?? [];
      if (earlier.some((entry) => entry.handler === handler && isDuplicate(entry.thrown, thrown, scope)))
        return;
      const error = asError(thrown);
      if (!callOrFallback('shouldReport', { error }, true, () => shouldReport(error, status))) return;
      scope.reported = [...earlier, { handler, thrown: idOf(thrown) }];
      handle(handler, error, { $unhandled: true });
    });
  return Object.assign(report, { handler });
}

function isSame(first: unknown, second: unknown): boolean {
  return Object.is(first, idOf(second));
}

/**
 * Returns whether the newly thrown value `second` repeats or replaces an error that was already reported.
 * `first` is the value that `idOf` returned to identify that earlier error.
 *
 * An application's error handler often responds with a new, generic error to keep details from the client.
 * Fastify, Koa and NestJS show errhub both errors. The new error counts as a duplicate, unless its type (such
 * as `TypeError`) suggests a bug in the error handler.
 */
export function isSameOrReplacement(first: unknown, second: unknown, { raised = [] }: RequestScope): boolean {
  if (isSame(first, second)) return true;
  const isBug = BUG_ERROR_NAMES.includes(safeGet(second, 'name') as string);
  return !isBug && raised.includes(first) && raised.includes(idOf(second));
}

/** Returns the error's `status` or `statusCode` if it is 4xx or 5xx, and otherwise 500, as frameworks do. */
export function statusOf(thrown: unknown): number {
  const status = safeGet(thrown, 'status') ?? safeGet(thrown, 'statusCode');
  return typeof status === 'number' && status >= 400 && status < 600 ? status : 500;
}

/** The status used for a request that the client closed early. The number is a convention from nginx. */
export const CLIENT_CLOSED = 499;
