// What all frameworks share: which errors of a request are reported.

import { enterScope } from '../context/scope.js';
import { callOrFallback } from '../diagnostics/callback-failure.js';
import { asError } from '../errors/to-error.js';
import { idOf } from '../hub/duplicates.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { aFunction, check, checkOptions } from '../internal/options.js';
import { safeGet } from '../internal/safe-access.js';
import type { RequestScope } from './request-scope.js';

/** Options of each framework's `reportErrors`. */
export interface ReportErrorsOptions {
  /** Whether to report an error that was answered with `status`, or 499 for a hang-up. Default: from 500 up. */
  shouldReport?: ((error: Error, status: number) => boolean) | undefined;
}

/** Reports an error of a request, if its status calls for that, and only once. */
export interface Reporter {
  (scope: RequestScope, thrown: unknown, status: number): void;
  readonly handler: Handler;
}

const BUG_ERROR_NAMES = ['TypeError', 'ReferenceError', 'RangeError', 'SyntaxError'];

/** `repeats` tells whether a request's second error only repeats one that has been reported, of which it gets the `markOf`. */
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
 * For a hook that also sees what error handlers answer with. That is often an error of their own, which
 * hides the first from the client, and is news only if it is a bug.
 */
export function isSameOrReplacement(first: unknown, second: unknown, { raised = [] }: RequestScope): boolean {
  if (isSame(first, second)) return true;
  return (
    raised.includes(first) &&
    raised.includes(idOf(second)) &&
    !BUG_ERROR_NAMES.includes(safeGet(second, 'name') as string)
  );
}

/** The status that a framework would give an error. */
export function statusOf(thrown: unknown): number {
  const status = safeGet(thrown, 'status') ?? safeGet(thrown, 'statusCode');
  return typeof status === 'number' && status >= 400 && status < 600 ? status : 500;
}

/** The status that nginx logs when the client closes a request. */
export const CLIENT_CLOSED = 499;
