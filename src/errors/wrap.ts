import { type Callee, captureStack, setFrameLimit } from '../internal/engine.js';
import { safeGet } from '../internal/safe-access.js';
import { type Context, merge } from './context.js';
import { joinMessages, messageOf, nameOf, ownMessageOf } from './describe.js';
import { createWrapperError, setNonEnumerable } from './metadata.js';
import { innermostFrames, splitStack } from './stack.js';
import { asError } from './to-error.js';

/**
 * The return type of {@link wrap} and similar functions: `undefined` if the argument is `null` or
 * `undefined`, and `Error` otherwise. An `unknown` argument, as in a `catch` block, also results in `Error`,
 * so that the result can be thrown.
 */
export type Wrapped<T> = unknown extends T ? Error : T extends null | undefined ? undefined : Error;

/**
 * Wraps an error in a new error that describes what the application was doing. The new error has a combined
 * message, its own stack trace, and the original error as its `cause`.
 *
 * @param error - The caught value.
 * @param message - The operation that failed, such as `'charge card'`.
 * @param context - The data to include when the error is reported.
 * @returns The new error, or `undefined` if `error` is `null` or `undefined`.
 *
 * @example
 * throw wrap(error, 'charge card', { orderId }); // "charge card: connect ECONNREFUSED"
 */
export function wrap<T>(error: T, message: string, context?: Context): Wrapped<T>;
export function wrap(error: unknown, message: string, context?: Context): Error | undefined {
  if (error === undefined || error === null) return undefined;
  const ownMessage = message === undefined ? '' : ownMessageOf(message);
  const wrapper: ErrorWithContext = createWrapperError(
    { kind: 'wrapper', message: ownMessage },
    joinMessages(ownMessage, messageOf(error)),
    error,
  );
  captureStack(wrapper, wrap);
  if (context !== undefined) wrapper.context = merge(context);
  return wrapper;
}

/**
 * Returns a new error with the same name, message and stack trace, and with additional context. The original
 * error becomes the `cause` and is not modified, so this is safe for shared error constants.
 *
 * @param error - The original error.
 * @param context - The data to include when the error is reported.
 * @returns The new error, or `undefined` if `error` is `null` or `undefined`.
 *
 * @example
 * throw withContext(ERR_POOL_CLOSED, { query: 'loadUser' });
 */
export function withContext<T>(error: T, context: Context): Wrapped<T>;
export function withContext(error: unknown, context: Context): Error | undefined {
  return overlay(error, withContext, context);
}

/**
 * Wraps `error` in a new error with the same name, message and stack trace, and attaches `context`. If
 * `error` is not an `Error`, the stack trace starts at the caller of `callee`.
 */
export function overlay(error: unknown, callee: Callee, context?: Context): Error | undefined {
  if (error === undefined || error === null) return undefined;
  const original = asError(error, callee);
  const wrapper: ErrorWithContext = createWrapperError({ kind: 'overlay' }, ownMessageOf(original), original);
  setNonEnumerable(wrapper, 'name', nameOf(original));
  setNonEnumerable(wrapper, 'stack', safeGet(original, 'stack'));
  if (context !== undefined) wrapper.context = merge(context);
  return wrapper;
}

/**
 * Returns a new error with the same name and message, and with a stack trace that starts at the caller. Use
 * this for an error constant, whose own stack trace only shows where it was declared.
 *
 * @param error - The original error, which becomes the `cause`.
 * @param skip - The number of frames to remove from the top of the stack trace. Default: 0.
 * @returns The new error, or `undefined` if `error` is `null` or `undefined`.
 *
 * @example
 * throw withStack(ERR_NOT_FOUND);
 */
export function withStack<T>(error: T, skip?: number): Wrapped<T>;
export function withStack(error: unknown, skip = 0): Error | undefined {
  if (error === undefined || error === null) return undefined;
  const skipped = skip > 0 ? Math.floor(skip) : 0;
  const wrapper = createWrapperError({ kind: 'wrapper', message: '' }, messageOf(error), error);
  setNonEnumerable(wrapper, 'name', nameOf(asError(error)));
  const previousLimit = Error.stackTraceLimit;
  setFrameLimit(previousLimit + skipped);
  captureStack(wrapper, withStack);
  setFrameLimit(previousLimit);
  const stack = skipped > 0 && splitStack(wrapper);
  if (stack) wrapper.stack = [stack.header, ...stack.frames.split('\n').slice(skipped + 1)].join('\n');
  return wrapper;
}

/**
 * Returns a new error with the same name and message, whose `stack` has the frames of the innermost cause.
 * Use this for tools that print `error.stack` but ignore `error.cause`.
 *
 * @returns The new error, or `undefined` if `error` is `null` or `undefined`.
 *
 * @example
 * legacyLogger.error(exposeStackTrace(error));
 */
export function exposeStackTrace<T>(error: T): Wrapped<T>;
export function exposeStackTrace(error: unknown): Error | undefined {
  const wrapper = overlay(error, exposeStackTrace);
  if (wrapper) wrapper.stack = joinMessages(wrapper.name, wrapper.message) + innermostFrames(wrapper.cause);
  return wrapper;
}

interface ErrorWithContext extends Error {
  context?: Context;
}
