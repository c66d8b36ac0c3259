import { createScope, currentScope, runInScope } from '../context/scope.js';
import { type Context, merge } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import { aFunction, check } from '../internal/options.js';
import { isThenable } from '../internal/safe-access.js';
import { handle } from './handle.js';
import { aHandler, type Handler } from './handler.js';

/**
 * The return type of {@link handleRecover}: the function's result, or `undefined` if the function failed. For
 * an async function, it is a promise of that value.
 */
export type Recovered<T> = T extends PromiseLike<infer V> ? Promise<V | undefined> : T | undefined;

/**
 * Calls `fn` immediately. If `fn` throws or rejects, the error is reported to `handler` instead of being
 * rethrown. Even a thrown `null` or `undefined` is reported.
 *
 * @param handler - The handler that receives the error.
 * @param fn - The function to run. It can be async.
 * @param context - Additional data for the report.
 * @returns The result of `fn`, or `undefined` if it failed. If `fn` is async, a promise of that value.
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
 * Wraps a function so that its errors are reported to `handler` instead of being thrown. Use this for event
 * listeners, timers and cleanup code.
 *
 * A call that happens outside any request or `runWithContext` call gets its own context and breadcrumbs.
 *
 * @param handler - The handler that receives the errors.
 * @param fn - The function to wrap. It can be async, and it receives the wrapper's `this` and arguments.
 * @param context - Additional data for each report.
 * @returns A function that returns the result of `fn`, or `undefined` if `fn` failed.
 * @throws A `TypeError` if `handler` or `fn` is invalid.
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
    // Create a scope if there is none, so that calls for different users do not share their breadcrumbs.
    return handleRecover(handler, () => runInScope(currentScope() ?? createScope(undefined), call), copy);
  };
}
