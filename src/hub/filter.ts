import type { Context } from '../errors/context.js';
import { isThenable } from '../errors/probe.js';
import { aFunction, check } from '../runtime/options.js';
import { announceFailure } from './contain.js';
import { createWrapper } from './create.js';
import { forward } from './dispatch.js';
import { aHandler, type Handler } from './handler.js';

/**
 * Discards the errors for which `discard` is true. If it throws, the error goes through.
 *
 * @example
 * const handler = handlerWithFilter(backend, (error) => error.name === 'AbortError');
 */
export function handlerWithFilter(
  handler: Handler,
  discard: (error: Error, context: Context) => boolean,
): Handler {
  check('handlerWithFilter', 'handler', handler, aHandler);
  check('handlerWithFilter', 'discard', discard, aFunction);
  return createWrapper(handler, (error, context) => {
    if (!decide('a filter', error, false, () => discard(error, context))) forward(handler, error, context);
  });
}

/** The answer of one of the program's predicates, or `fallback` if it fails to give one. */
export function decide(culprit: string, error: Error, fallback: boolean, predicate: () => unknown): boolean {
  try {
    const answer = predicate();
    if (!isThenable(answer)) return Boolean(answer);
    // A promise is truthy, so an async predicate would say yes to everything.
    answer.then(undefined, () => {});
    throw new TypeError('it must not be async');
  } catch (failure) {
    announceFailure(failure, error, culprit);
    return fallback;
  }
}
