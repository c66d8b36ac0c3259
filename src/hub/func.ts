import { aFunction, check } from '../base/options.js';
import type { Context } from '../errors/context.js';
import { createWrapper } from './create.js';
import { forward } from './handle.js';
import type { Handler } from './handler.js';

/**
 * Makes a handler of a function, which may be async.
 *
 * @example
 * const pager = handlerFunc((error, context) => page(`${context.service}: ${error.message}`));
 */
export function handlerFunc(fn: (error: Error, context: Context) => unknown): Handler {
  check('handlerFunc', 'fn', fn, aFunction);
  const inner: Handler = { handle: (error, context) => fn(error as Error, context as Context) };
  return createWrapper(inner, (occurrence) => forward(inner, occurrence));
}
