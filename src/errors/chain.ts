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
  const links: unknown[] = [];
  // Most chains are short, and quicker to search than a Set is to make.
  let seen: Set<unknown> | undefined;
  for (let link = error; link !== undefined && link !== null; ) {
    if (links.length === SHORT_CHAIN) seen = new Set(links);
    if (seen ? seen.has(link) : links.includes(link)) return { entries: links, cut: 'circular' };
    seen?.add(link);
    links.push(link);
    if (!isObject(link)) break;
    const cause = causeOf(link);
    if (links.length >= MAX_COMPUTED_CAUSES && isObject(cause) && !storesCause(link, cause)) {
      return { entries: links, cut: 'endless' };
    }
    link = cause;
  }
  return { entries: links };
}

export function causeOf(link: object): unknown {
  const cause = safeGetOrMarker(link, 'cause');
  if (isError(cause)) return cause;
  if (cause === undefined)
    return isSuppressedError(link) ? safeGetOrMarker(link, 'suppressed') : renamedCause(link);
  // got gives `{}` where it has no cause.
  if (isPlainObject(cause) && isError(link) && safeCall(() => Reflect.ownKeys(cause).length === 0, false)) {
    return undefined;
  }
  if (typeof cause !== 'function') return cause;
  try {
    // verror has a method. A function given to `new Error(message, { cause })` is a value, not to be called.
    const isMethod = isError(link) && Object.getOwnPropertyDescriptor(link, 'cause')?.enumerable !== false;
    return isMethod ? ignoreRejection(cause.call(link)) : cause;
  } catch (failure) {
    return unreadableMarker(failure);
  }
}

/** The cause under the name that an older library gives it, if it is an error. The cause of an event is its payload. */
function renamedCause(link: object): unknown {
  if (!isError(link)) return isEvent(link) ? payloadOf(link) : undefined;
  const error = link as unknown as Record<string, unknown>;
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
  return candidates.find((cause) => cause !== link && isError(cause));
}

function storesCause(link: object, cause: object): boolean {
  return !typeChecks.isProxy(link) && Object.getOwnPropertyDescriptor(link, 'cause')?.value === cause;
}

/**
 * What `using` throws if its clean-up fails too. The first error, `suppressed`, counts as the cause, and `error` as a
 * member.
 */
export function isSuppressedError(link: unknown): boolean {
  return safeGet(link, 'name') === 'SuppressedError';
}

/** The errors that an aggregate holds. An `errors` list of plain data, as validators make, is not that. */
export function membersOf(link: unknown): readonly unknown[] | undefined {
  if (isSuppressedError(link)) return [safeGet(link, 'error')];
  const errors = safeGet(link, 'errors');
  if (errors === undefined || !isArray(errors)) return undefined;
  const isAggregate =
    isError(safeGet(errors, 0)) ||
    safeCall(() => link instanceof AggregateError, false) ||
    constructorNameOf(link as object) === 'AggregateError';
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
  for (const link of chainOf(error).entries) {
    if (visit(link) === false) return;
    if (isSuppressedError(link) && visit(safeGet(link, 'error')) === false) return;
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
