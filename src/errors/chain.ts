import { typeChecks } from '../internal/engine.js';
import {
  constructorNameOf,
  ignoreRejection,
  isArray,
  isError,
  isObject,
  isPlainObject,
  safeCall,
  safeGet,
  safeGetOrMarker,
  unreadableMarker,
} from '../internal/safe-access.js';
import { isEvent, payloadOf } from './events.js';

/**
 * A getter, method or Proxy can generate new causes forever. Once a cause chain has this many entries, only
 * causes that are stored in an ordinary `cause` property are followed.
 */
const MAX_COMPUTED_CAUSES = 1000;
const SHORT_CHAIN = 16;

/** An error followed by its causes, from the outermost to the innermost. A cause can be any value. */
export interface Chain {
  entries: unknown[];
  /**
   * Set if the chain was truncated: `'circular'` if the next cause is already in `entries`, and `'endless'`
   * if the chain reached the limit on causes that are computed by a getter, method or Proxy.
   */
  truncated?: 'circular' | 'endless';
}

/** Collects an error and all its causes into a list. Stops if the causes form a cycle. */
export function chainOf(error: unknown): Chain {
  const entries: unknown[] = [];
  // The Set that detects cycles is created only for long chains. Searching a short array is faster.
  let seen: Set<unknown> | undefined;
  for (let entry = error; entry !== undefined && entry !== null; ) {
    if (entries.length === SHORT_CHAIN) seen = new Set(entries);
    if (seen ? seen.has(entry) : entries.includes(entry)) return { entries, truncated: 'circular' };
    seen?.add(entry);
    entries.push(entry);
    if (!isObject(entry)) break;
    const cause = causeOf(entry);
    if (entries.length >= MAX_COMPUTED_CAUSES && isObject(cause) && !hasStoredCause(entry, cause)) {
      return { entries, truncated: 'endless' };
    }
    entry = cause;
  }
  return { entries };
}

/** Returns the direct cause of an error, or `undefined`. Supports the conventions of common libraries. */
export function causeOf(entry: object): unknown {
  const cause = safeGetOrMarker(entry, 'cause');
  if (isError(cause)) return cause;
  if (cause === undefined)
    return isSuppressedError(entry) ? safeGetOrMarker(entry, 'suppressed') : legacyCauseOf(entry);
  // The `got` HTTP client sets `cause` to `{}` when an error has no cause.
  if (isPlainObject(cause) && isError(entry) && safeCall(() => Reflect.ownKeys(cause).length === 0, false)) {
    return undefined;
  }
  if (typeof cause !== 'function') return cause;
  try {
    // In the `verror` package, `cause` is a method that returns the cause. But a function that was passed to
    // `new Error(message, { cause })` is the cause itself and must not be called. Such a `cause` property is
    // non-enumerable, which tells the two cases apart.
    const isMethod = isError(entry) && Object.getOwnPropertyDescriptor(entry, 'cause')?.enumerable !== false;
    return isMethod ? ignoreRejection(cause.call(entry)) : cause;
  } catch (failure) {
    return unreadableMarker(failure);
  }
}

/**
 * Finds the cause of an error that has no `cause` property. Many libraries store it under another name, such
 * as `originalError`. For a DOM or WebSocket event, the cause is the event's payload.
 */
function legacyCauseOf(entry: object): unknown {
  if (!isError(entry)) return isEvent(entry) ? payloadOf(entry) : undefined;
  const error = entry as unknown as Record<string, unknown>;
  // Reading each property directly is several times faster than looping over a list of keys.
  const candidates = safeCall(
    () => [
      error.originalError,
      error.original,
      error.parent,
      error.driverError,
      error.nativeError,
      error.innerError,
      error.inner,
      error.networkError,
      error.underlyingError,
      error.previous,
      error.reason,
    ],
    [],
  );
  return candidates.find((cause) => cause !== entry && isError(cause));
}

/** Returns whether `cause` is stored in an own data property, rather than computed by a getter or Proxy. */
function hasStoredCause(entry: object, cause: object): boolean {
  return !typeChecks.isProxy(entry) && Object.getOwnPropertyDescriptor(entry, 'cause')?.value === cause;
}

/**
 * Returns whether the value is a `SuppressedError`, which `using` throws when both the block and its cleanup
 * fail. errhub treats the first error (`suppressed`) as the cause. It treats the cleanup error (`error`) like
 * a member of an `AggregateError`.
 */
export function isSuppressedError(entry: unknown): boolean {
  return safeGet(entry, 'name') === 'SuppressedError';
}

/**
 * Returns the errors inside an `AggregateError` or a similar error, or `undefined` for any other value. An
 * `errors` array of plain data, such as validation libraries create, does not count.
 */
export function membersOf(entry: unknown): readonly unknown[] | undefined {
  if (isSuppressedError(entry)) return [safeGet(entry, 'error')];
  const errors = safeGet(entry, 'errors');
  if (errors === undefined || !isArray(errors)) return undefined;
  const isAggregate =
    isError(safeGet(errors, 0)) ||
    safeCall(() => entry instanceof AggregateError, false) ||
    constructorNameOf(entry as object) === 'AggregateError';
  return isAggregate ? errors : undefined;
}

/**
 * Returns the length of the array. The array may be a Proxy, so a length that is not a number counts as 0.
 */
export function safeLength(members: readonly unknown[]): number {
  const length = safeGet(members, 'length');
  return typeof length === 'number' ? length : 0;
}

/**
 * Calls `visit` with the error and then with each of its causes, from the outermost to the innermost.
 *
 * @param error - The error to start from.
 * @param visit - Receives each value in the cause chain. Return `false` to stop early.
 *
 * @example
 * forEachCause(error, (cause) => console.log(String(cause)));
 */
export function forEachCause(error: unknown, visit: (cause: unknown) => unknown): void {
  for (const entry of chainOf(error).entries) {
    if (visit(entry) === false) return;
    if (isSuppressedError(entry) && visit(safeGet(entry, 'error')) === false) return;
  }
}

/**
 * Returns the innermost cause of an error, or the error itself if it has no cause. A cause can be any value.
 *
 * @example
 * const refused = new Error('connection refused');
 * rootCause(wrap(wrap(refused, 'connect'), 'load user')) === refused; // true
 */
export function rootCause(error: unknown): unknown {
  return chainOf(error).entries.at(-1) ?? error;
}
