import { shared } from '../runtime/shared.js';
import { addCarried } from './annotate.js';
import { chainOf } from './chain.js';
import { type Context, mergeInto } from './context.js';
import { currentScope, escapedScope, flatten } from './scope.js';

/** For each context that is already complete, the error that it is complete for. */
const completeFor = shared('completeFor', () => new WeakMap<object, unknown>());

/** All that is known of an error here and now: the async scope, then its chain, then `context`. */
export function gatherContext(error: unknown, context: unknown): Context {
  const { links } = chainOf(error);
  const gathered = addCarried(flatten(escapedScope(links) ?? currentScope()), links);
  mergeInto(gathered, context);
  return gathered;
}

/**
 * {@link gatherContext}, unless that has been done. A handler may run later and in another request's
 * scope, which must not seep into the context that it was given.
 */
export function completeContext(error: unknown, context: unknown): Context {
  const isComplete = error !== undefined && completeFor.get(context as object) === error;
  return isComplete ? (context as Context) : gatherContext(error, context);
}

export function markComplete(error: Error, context: Context): void {
  completeFor.set(context, error);
}
