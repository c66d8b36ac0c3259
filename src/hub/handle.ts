// The way in, and from one handler to the next.
import { check } from '../base/options.js';
import type { Context } from '../errors/context.js';
import { type Occurrence, occurrenceOf } from '../errors/occurrence.js';
import { isError } from '../errors/probe.js';
import { asError } from '../errors/to-error.js';
import { announceFailure } from '../output/failure.js';
import { callerSecrets } from './calls.js';
import { aHandler, type Handler } from './handler.js';
import { receiverOf } from './receiver-of.js';

/**
 * Gives an error and all its context to a handler. It does nothing for `null` or `undefined`, and
 * it never throws, loops or waits.
 *
 * @example
 * handle(handler, wrap(error, 'charge card'), { orderId });
 */
export function handle(handler: Handler, error: unknown, context?: Context): void {
  if (isError(handler)) {
    announceFailure('handle', 'the handler comes first: handle(handler, error)', { error: handler });
  } else if (error !== undefined && error !== null) dispatch(handler, asError(error, handle), context);
}

/** {@link handle}, for a value that is known to be an error. */
export function dispatch(handler: Handler, error: Error, context: Context | undefined): void {
  try {
    check('handle', 'handler', handler, aHandler);
    forward(handler, occurrenceOf(error, context, callerSecrets()));
  } catch (failure) {
    announceFailure('a handler', failure, { error });
  }
}

/** Passes an occurrence to the next handler. */
export function forward(handler: Handler, occurrence: Occurrence): void {
  receiverOf(handler).receive(occurrence);
}
