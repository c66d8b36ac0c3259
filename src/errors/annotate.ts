import { ignoreRejection, isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { type Context, merge, mergeInto } from './context.js';
import { asError } from './to-error.js';

/** Kept beside the errors, not on them, because they may be frozen. */
const annotations = shared('annotations', () => new WeakMap<object, Context>());

/**
 * Adds context to this very error, so that `instanceof` and `code` still hold.
 * A primitive cannot carry anything, and is turned into an error first.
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

/** Merges what the links themselves carry into `target`. */
export function mergeErrorContext(target: Context, chain: readonly unknown[]): Context {
  for (let index = chain.length - 1; index >= 0; index--) {
    const error = chain[index];
    mergeInto(target, ownContext(error));
    mergeInto(target, annotations().get(error as object));
  }
  return target;
}

function ownContext(error: unknown): Context | undefined {
  const member = safeGet(error, 'context');
  const context = typeof member === 'function' ? safeCall(() => ignoreRejection(member.call(error))) : member;
  return isPlainObject(context) ? context : undefined;
}
