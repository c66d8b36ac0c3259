import { aFunction, check } from '../base/options.js';
import type { Context } from '../errors/context.js';
import { exposeContext, occurrenceOf } from '../errors/occurrence.js';
import { callOrFallback } from '../output/failure.js';
import { createWrapper } from './create.js';
import { forward } from './handle.js';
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
  return createWrapper(handler, (occurrence) => {
    const { error } = occurrence;
    const context = exposeContext(occurrence);
    if (callOrFallback('a filter', occurrence, false, () => discard(error, context))) return;
    // The filter may have edited the context.
    forward(handler, occurrenceOf(error, context));
  });
}
