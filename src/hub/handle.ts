// The entry point for errors, and the step that passes an error from one handler to the next.

import { type Occurrence, occurrenceOf } from '../context/occurrence.js';
import { warnAboutFailure } from '../diagnostics/callback-failure.js';
import type { Context } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import { lazy } from '../internal/memoize.js';
import { check } from '../internal/options.js';
import { isError } from '../internal/safe-access.js';
import { trackDuplicates } from './duplicates.js';
import { aHandler, type Handler, noopHandler } from './handler.js';
import { deferReport } from './pending-reports.js';
import { receiverOf } from './registry.js';

/**
 * A call with this many arguments uses 56 KiB of the call stack, which is enough to build a report. With less, V8 may
 * abort the process while it compiles a regular expression.
 */
const STACK_TO_REPORT: unknown[] = /* @__PURE__ */ new Array(7000);
/** Enough to defer a report. Node ends the process if the stack overflows inside one of its async hooks. */
const STACK_TO_DEFER: unknown[] = /* @__PURE__ */ new Array(1000);

/**
 * Gives an error and all its context to a handler. It does nothing for `null` or `undefined`, and
 * it never throws, loops or waits.
 *
 * @example
 * handle(handler, wrap(error, 'charge card'), { orderId });
 */
export function handle(handler: Handler, error: unknown, context?: Context): void {
  try {
    Reflect.apply(Boolean, undefined, STACK_TO_REPORT);
    dispatch(handler, error, context);
  } catch {
    dispatchLater(handler, error, context);
  }
}

/** If the stack is too full even for this, it throws like any other call, and the caller still has the error. */
function dispatchLater(handler: Handler, error: unknown, context?: Context): () => void {
  Reflect.apply(Boolean, undefined, STACK_TO_DEFER);
  let run: (() => void) | undefined;
  queueMicrotask(() => run?.());
  run = deferReport(handler, error, () => dispatch(handler, error, context));
  return run;
}

/** V8 compiles a function at its first call, and needs 40 KiB of stack for that. So the deferring code runs once early. */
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
    forward(handler, trackDuplicates(occurrenceOf(error, context), handle));
  } catch (failure) {
    warnAboutFailure('a handler', failure, { error });
  }
}

/** Passes an occurrence to the next handler. */
export function forward(handler: Handler, occurrence: Occurrence): void {
  receiverOf(handler).receive(occurrence);
}
