import { type Callee, captureStack, setFrameLimit } from '../internal/engine.js';
import { safeGet } from '../internal/safe-access.js';
import { type Context, merge } from './context.js';
import { joinMessages, messageOf, nameOf, ownMessageOf } from './describe.js';
import { createWrapperError, setHidden } from './metadata.js';
import { innermostFrames, splitStack } from './stack.js';
import { asError } from './to-error.js';

/**
 * What a wrapper gives for an argument of type `T`: `undefined` for a nullish one, else an error.
 * A caught value, whose type is `unknown`, counts as an error, so that the result can be thrown.
 */
export type Wrapped<T> = unknown extends T ? Error : T extends null | undefined ? undefined : Error;

/**
 * A new error that says what was being done, and where, when `error` happened.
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
 * A new error that looks the same and carries more context. The original is untouched, so it may be shared.
 *
 * @example
 * throw withContext(ERR_POOL_CLOSED, { query: 'loadUser' });
 */
export function withContext<T>(error: T, context: Context): Wrapped<T>;
export function withContext(error: unknown, context: Context): Error | undefined {
  return overlay(error, withContext, context);
}

/** {@link withContext}, for other functions to build on. A value that is no error is blamed on their caller. */
export function overlay(error: unknown, callee: Callee, context?: Context): Error | undefined {
  if (error === undefined || error === null) return undefined;
  const original = asError(error, callee);
  const wrapper: ErrorWithContext = createWrapperError({ kind: 'overlay' }, ownMessageOf(original), original);
  setHidden(wrapper, 'name', nameOf(original));
  setHidden(wrapper, 'stack', safeGet(original, 'stack'));
  if (context !== undefined) wrapper.context = merge(context);
  return wrapper;
}

/**
 * A new error with the same message, whose stack starts at the caller, or `skip` calls further out.
 *
 * @example
 * throw withStack(ERR_NOT_FOUND); // a sentinel's own stack only tells where it was declared
 */
export function withStack<T>(error: T, skip?: number): Wrapped<T>;
export function withStack(error: unknown, skip = 0): Error | undefined {
  if (error === undefined || error === null) return undefined;
  const skipped = skip > 0 ? Math.floor(skip) : 0;
  const wrapper = createWrapperError({ kind: 'wrapper', message: '' }, messageOf(error), error);
  setHidden(wrapper, 'name', nameOf(asError(error)));
  const previousLimit = Error.stackTraceLimit;
  setFrameLimit(previousLimit + skipped);
  captureStack(wrapper, withStack);
  setFrameLimit(previousLimit);
  const stack = skipped > 0 && splitStack(wrapper);
  if (stack) wrapper.stack = [stack.header, ...stack.frames.split('\n').slice(skipped + 1)].join('\n');
  return wrapper;
}

/**
 * A new error whose own `stack` shows where the trouble began, for tools that ignore `cause`.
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
