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
  const own = message === undefined ? '' : ownMessageOf(message);
  const link: Carrier = createWrapperError(
    { kind: 'wrapper', message: own },
    joinMessages(own, messageOf(error)),
    error,
  );
  captureStack(link, wrap);
  if (context !== undefined) link.context = merge(context);
  return link;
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
  const link: Carrier = createWrapperError({ kind: 'overlay' }, ownMessageOf(original), original);
  setHidden(link, 'name', nameOf(original));
  setHidden(link, 'stack', safeGet(original, 'stack'));
  if (context !== undefined) link.context = merge(context);
  return link;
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
  const link = createWrapperError({ kind: 'wrapper', message: '' }, messageOf(error), error);
  setHidden(link, 'name', nameOf(asError(error)));
  const usual = Error.stackTraceLimit;
  setFrameLimit(usual + skipped);
  captureStack(link, withStack);
  setFrameLimit(usual);
  const stack = skipped > 0 && splitStack(link);
  if (stack) link.stack = [stack.header, ...stack.frames.split('\n').slice(skipped + 1)].join('\n');
  return link;
}

/**
 * A new error whose own `stack` shows where the trouble began, for tools that ignore `cause`.
 *
 * @example
 * legacyLogger.error(exposeStackTrace(error));
 */
export function exposeStackTrace<T>(error: T): Wrapped<T>;
export function exposeStackTrace(error: unknown): Error | undefined {
  const link = overlay(error, exposeStackTrace);
  if (link) link.stack = joinMessages(link.name, link.message) + innermostFrames(link.cause);
  return link;
}

interface Carrier extends Error {
  context?: Context;
}
