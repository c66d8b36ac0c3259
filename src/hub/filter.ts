import type { Context } from '../errors/context.js';
import { aFunction, check } from '../runtime/options.js';
import { consult } from './contain.js';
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
    if (!consult('a filter', error, false, () => discard(error, context))) forward(handler, error, context);
  });
}
