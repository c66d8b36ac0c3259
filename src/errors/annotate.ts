import { ignoreRejection, isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { type Context, merge, mergeInto } from './context.js';
import { asError } from './to-error.js';

/** The context that `annotate` added to each error. A WeakMap is used because the error may be frozen. */
const annotations = shared('annotations', () => new WeakMap<object, Context>());

/**
 * Attaches context to an error and returns the same object, so checks on `instanceof` or `code` still work.
 * The error may be frozen. To leave a shared error unaffected, use `withContext` instead.
 *
 * @param error - The caught value. A primitive, such as a string, is converted to an `Error` first.
 * @param context - The data to include when the error is reported.
 * @returns The same object, a new `Error` for a primitive, or `undefined` for `null` and `undefined`.
 *
 * @example
 * throw annotate(error, { orderId });
 */
export function annotate<T>(
  error: T,
  context: Context,
): unknown extends T ? Error : T extends object ? T : T extends null | undefined ? undefined : Error;
export function annotate(error: unknown, context: Context): unknown {
  if (error === undefined || error === null) return undefined;
  const target = isObject(error) ? error : asError(error, annotate);
  annotations().set(target, merge(annotations().get(target), context));
  return target;
}

/**
 * Merges the context of every error in a cause chain into `target`, and returns `target`. An outer error
 * overrides the keys of its causes.
 */
export function mergeErrorContext(target: Context, chain: readonly unknown[]): Context {
  for (let index = chain.length - 1; index >= 0; index--) {
    const error = chain[index];
    mergeInto(target, ownContext(error));
    mergeInto(target, annotations().get(error as object));
  }
  return target;
}

/**
 * Returns the error's `context` property, or the result of its `context()` method, if it is a plain object.
 */
function ownContext(error: unknown): Context | undefined {
  const member = safeGet(error, 'context');
  const context = typeof member === 'function' ? safeCall(() => ignoreRejection(member.call(error))) : member;
  return isPlainObject(context) ? context : undefined;
}
