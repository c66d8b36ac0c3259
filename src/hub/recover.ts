import { createScope, currentScope, runInScope } from '../context/scope.js';
import { type Context, merge } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import { aFunction, check } from '../internal/options.js';
import { isThenable } from '../internal/safe-access.js';
import { handle } from './handle.js';
import { aHandler, type Handler } from './handler.js';

/** The result of a function whose failure is reported instead of thrown. */
export type Recovered<T> = T extends PromiseLike<infer V> ? Promise<V | undefined> : T | undefined;

/**
 * Runs `fn` now and reports what it throws or rejects with, even `null`. Gives its result, or `undefined`.
 *
 * @example
 * const prices = await handleRecover(handler, () => loadPrices(), { job: 'prices' });
 */
export function handleRecover<T>(handler: Handler, fn: () => T, context?: Context): Recovered<T>;
export function handleRecover(handler: Handler, fn: () => unknown, context?: Context): unknown {
  const copy = merge(context);
  const report = (thrown: unknown): void => handle(handler, asError(thrown), copy);
  try {
    const result = fn();
    return isThenable(result) ? Promise.resolve(result).catch(report) : result;
  } catch (thrown) {
    return report(thrown);
  }
}

/**
 * Wraps `fn` in {@link handleRecover}, keeping `this` and the arguments: for listeners, timers and clean-up.
 * A call that is in no scope gets one of its own.
 *
 * @example
 * setInterval(guard(handler, refreshCache), 60_000);
 */
export function guard<This, Args extends unknown[], T>(
  handler: Handler,
  fn: (this: This, ...args: Args) => T,
  context?: Context,
): (this: This, ...args: Args) => Recovered<T> {
  check('guard', 'handler', handler, aHandler);
  check('guard', 'fn', fn, aFunction);
  const copy = merge(context);
  return function guarded(...args) {
    const call = (): T => fn.apply(this, args);
    // Outside all scopes, the calls for every user would share one list of breadcrumbs.
    return handleRecover(handler, () => runInScope(currentScope() ?? createScope(undefined), call), copy);
  };
}
