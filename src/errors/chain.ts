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

/** A getter, method or Proxy can invent causes for ever. Past this many links, only stored ones are followed. */
const MAX_COMPUTED_CAUSES = 1000;
const SHORT_CHAIN = 16;

/** An error and its causes, outermost first. A cause may be any value. */
export interface Chain {
  entries: unknown[];
  /** Why the last link's own cause is not in `links`. */
  cut?: 'circular' | 'endless';
}

export function chainOf(error: unknown): Chain {
  const entries: unknown[] = [];
  // Most chains are short, and quicker to search than a Set is to make.
  let seen: Set<unknown> | undefined;
  for (let entry = error; entry !== undefined && entry !== null; ) {
    if (entries.length === SHORT_CHAIN) seen = new Set(entries);
    if (seen ? seen.has(entry) : entries.includes(entry)) return { entries, cut: 'circular' };
    seen?.add(entry);
    entries.push(entry);
    if (!isObject(entry)) break;
    const cause = causeOf(entry);
    if (entries.length >= MAX_COMPUTED_CAUSES && isObject(cause) && !hasStoredCause(entry, cause)) {
      return { entries, cut: 'endless' };
    }
    entry = cause;
  }
  return { entries };
}

export function causeOf(entry: object): unknown {
  const cause = safeGetOrMarker(entry, 'cause');
  if (isError(cause)) return cause;
  if (cause === undefined)
    return isSuppressedError(entry) ? safeGetOrMarker(entry, 'suppressed') : legacyCauseOf(entry);
  // got gives `{}` where it has no cause.
  if (isPlainObject(cause) && isError(entry) && safeCall(() => Reflect.ownKeys(cause).length === 0, false)) {
    return undefined;
  }
  if (typeof cause !== 'function') return cause;
  try {
    // verror has a method. A function given to `new Error(message, { cause })` is a value, not to be called.
    const isMethod = isError(entry) && Object.getOwnPropertyDescriptor(entry, 'cause')?.enumerable !== false;
    return isMethod ? ignoreRejection(cause.call(entry)) : cause;
  } catch (failure) {
    return unreadableMarker(failure);
  }
}

/** The cause under the name that an older library gives it, if it is an error. The cause of an event is its payload. */
function legacyCauseOf(entry: object): unknown {
  if (!isError(entry)) return isEvent(entry) ? payloadOf(entry) : undefined;
  const error = entry as unknown as Record<string, unknown>;
  // Read by name, which is several times faster than by a list of keys.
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

function hasStoredCause(entry: object, cause: object): boolean {
  return !typeChecks.isProxy(entry) && Object.getOwnPropertyDescriptor(entry, 'cause')?.value === cause;
}

/**
 * What `using` throws if its clean-up fails too. The first error, `suppressed`, counts as the cause, and `error` as a
 * member.
 */
export function isSuppressedError(entry: unknown): boolean {
  return safeGet(entry, 'name') === 'SuppressedError';
}

/** The errors that an aggregate holds. An `errors` list of plain data, as validators make, is not that. */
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

/** How many members there are, whatever a Proxy claims. */
export function countOf(members: readonly unknown[]): number {
  const length = safeGet(members, 'length');
  return typeof length === 'number' ? length : 0;
}

/**
 * Calls `visit` with the error and then each cause, outermost first, until it returns `false`.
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
 * The innermost cause, or the error itself if it has none.
 *
 * @example
 * rootCause(wrap(wrap(refused, 'connect'), 'load user')) === refused;
 */
export function rootCause(error: unknown): unknown {
  return chainOf(error).entries.at(-1) ?? error;
}
