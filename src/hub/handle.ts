// Defines `handle`, which an application calls to report an error, and `forward`, which a handler that wraps
// another (such as a filter) calls to pass the error on.

import { type Occurrence, occurrenceOf } from '../context/occurrence.js';
import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import { chainOf } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import { lazy } from '../internal/memoize.js';
import { check } from '../internal/options.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { isError } from '../internal/safe-access.js';
import { rememberHandlingSite } from '../report/grouping/handling-site.js';
import { trackDuplicates } from './duplicates.js';
import { aHandler, type Handler, noopHandler } from './handler.js';
import { deferReport } from './pending-reports.js';
import { receiverOf } from './registry.js';

/**
 * An argument list for testing how much call stack is free. A call with 7,000 arguments needs 56 KiB, which
 * is enough to build a report. With less free stack, V8 may abort the process while it compiles a regular
 * expression.
 */
const STACK_TO_REPORT: unknown[] = /* @__PURE__ */ new Array(7000);
/**
 * A shorter argument list, for testing that there is enough free call stack to postpone a report. The test is
 * needed because Node exits if the stack overflows inside one of its async hooks.
 */
const STACK_TO_DEFER: unknown[] = /* @__PURE__ */ new Array(1000);

/**
 * A short argument list, for a quick test that the call stack is not nearly full: a call with these 500
 * arguments throws a `RangeError` if it is. Used when a full test passed in the same millisecond.
 */
const STACK_TO_START: unknown[] = /* @__PURE__ */ new Array(500);
/**
 * The time at which `handle` last found enough free call stack to build a report. It tests this with a call
 * that has 7,000 arguments, which takes a tenth of the time of a report. So in a burst of errors, the full
 * test runs only once per millisecond, and for every `RangeError`, which may be a stack overflow.
 */
let probedAt: number | undefined;

/**
 * Reports an error to a handler. The handler receives `context` merged with the context of the error and of
 * the current request or `runWithContext` call.
 *
 * This function does not wait for delivery, and it does not throw if the handler fails. Call `flush` to wait
 * until the report has been sent.
 *
 * @param handler - The handler that receives the error.
 * @param error - Any thrown value. `null` and `undefined` are ignored, and other non-errors are converted to
 *   an `Error`.
 * @param context - Additional data for this report. It overrides context from all other sources.
 *
 * @example
 * handle(handler, wrap(error, 'charge card'), { orderId });
 */
export function handle(handler: Handler, error: unknown, context?: Context): void {
  try {
    // Test for free call stack: `Reflect.apply` with a long argument list throws a RangeError if the stack is
    // nearly full. The report is then postponed to a microtask, which starts with an empty stack.
    const now = Date.now();
    const isProbed = now === probedAt && !(error instanceof RangeError);
    probedAt = undefined;
    Reflect.apply(Boolean, undefined, isProbed ? STACK_TO_START : STACK_TO_REPORT);
    probedAt = now;
    dispatch(handler, error, context);
  } catch {
    dispatchLater(handler, error, context);
  }
}

/**
 * Postpones a report to a microtask, which runs with an empty call stack. If the stack is too full even for
 * that, this throws a `RangeError` like any other call would, and the caller still has the error.
 */
function dispatchLater(handler: Handler, error: unknown, context?: Context): () => void {
  Reflect.apply(Boolean, undefined, STACK_TO_DEFER);
  let run: (() => void) | undefined;
  queueMicrotask(() => run?.());
  run = deferReport(handler, error, () => dispatch(handler, error, context));
  return run;
}

/**
 * Runs the code that postpones reports once in advance, so that it works later when the call stack is nearly
 * full. V8 compiles a function on its first call, and needs 40 KiB of free stack to do so.
 */
export const prepareForFullStack: () => boolean = /* @__PURE__ */ lazy(() => {
  handle(noopHandler, undefined);
  dispatchLater(noopHandler, undefined)();
  return true;
});

function dispatch(handler: Handler, thrown: unknown, context: Context | undefined): void {
  if (isError(handler)) {
    warnAboutFailure('handle', 'the handler comes first: handle(handler, error)', { error: handler });
    return;
  }
  if (thrown === undefined || thrown === null) return;
  const error = asError(thrown, handle);
  try {
    check('handle', 'handler', handler, aHandler);
    if (!isBrowserBuild) rememberHandlingSite(error, handle);
    const { entries: chain } = chainOf(error);
    forward(handler, trackDuplicates(occurrenceOf(error, context, chain), handle, chain));
  } catch (failure) {
    warnAboutFailure('a handler', failure, { error });
  }
}

/** Passes an error and its already collected context to the next handler. */
export function forward(handler: Handler, occurrence: Occurrence): void {
  receiverOf(handler).receive(occurrence);
}
