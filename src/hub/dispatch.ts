// How an error gets from one handler to the next.
import type { Context } from '../errors/context.js';
import { isError } from '../errors/probe.js';
import { completeContext, markComplete } from '../errors/resolve.js';
import { asError } from '../errors/to-error.js';
import { shared } from '../runtime/shared.js';
import { announceFailure, contain, onBehalfOf, standingOf } from './contain.js';
import { aHandler, type Handler } from './handler.js';
import { fromLayers, layersOf } from './layers.js';

/** What one of errhub's handlers does, given a real error and its complete context. */
export interface Behaviour {
  handle(error: Error, context: Context): unknown;
  flush(timeoutMs: number): Promise<boolean>;
  /** Flushes, then releases. Default: only flushes. */
  close?(timeoutMs: number): Promise<boolean>;
}

/** The handlers that errhub made. They contain themselves; any other is contained by its caller. */
export const behaviours: WeakMap<Handler, Behaviour> = shared('behaviours', () => new WeakMap());

/**
 * Gives an error and all its context to a handler. It does nothing for `null` or `undefined`, and
 * it never throws, loops or waits.
 *
 * @example
 * handle(handler, wrap(error, 'charge card'), { orderId });
 */
export function handle(handler: Handler, error: unknown, context?: Context): void {
  if (isError(handler)) announceFailure('the handler comes first: handle(handler, error)', handler, 'handle');
  else if (error !== undefined && error !== null) dispatch(handler, asError(error, handle), context);
}

/** {@link handle}, for a value that is known to be an error. */
export function dispatch(handler: Handler, error: Error, context: Context | undefined): void {
  try {
    if (!aHandler.accepts(handler)) throw new TypeError(`handle: handler must be ${aHandler.expected}`);
    // A handler that passes on the context that it was given gets no other scope mixed into it.
    const complete = completeContext(error, context);
    forward(handler, error, complete === context ? fromLayers(layersOf(complete)) : complete);
  } catch (failure) {
    announceFailure(failure, error);
  }
}

/** Passes an error on with a context that is complete, and that now belongs to `handler`. */
export function forward(handler: Handler, error: Error, context: Context): void {
  markComplete(error, context);
  if (behaviours.has(handler)) {
    handler.handle(error, context);
    return;
  }
  contain(handler, error, context, () => {
    if (standingOf(handler).closing !== undefined) throw new Error('it is closed');
    return onBehalfOf(handler, () => handler.handle(error, context));
  });
}
