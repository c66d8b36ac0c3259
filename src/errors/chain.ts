import { brands } from '../platform/brands.js';
import {
  attempt,
  classOf,
  ignoreRejection,
  isArray,
  isError,
  isObject,
  isPlainObject,
  peek,
  read,
  unreadable,
} from './probe.js';

/** A getter, method or Proxy can invent causes for ever. Past this many links, only stored ones are followed. */
const MAX_COMPUTED_LINKS = 1000;
/** The same danger, for the members of aggregates. */
const MAX_SEARCHED_ERRORS = 1_000_000;
const SHORT_CHAIN = 16;

/** An error and its causes, outermost first. A cause may be any value. */
export interface Chain {
  links: unknown[];
  /** Why the last link's own cause is not in `links`. */
  cut?: 'circular' | 'endless';
}

export function chainOf(error: unknown): Chain {
  const links: unknown[] = [];
  // Most chains are short, and quicker to search than a Set is to make.
  let seen: Set<unknown> | undefined;
  for (let link = error; link !== undefined && link !== null; ) {
    if (links.length === SHORT_CHAIN) seen = new Set(links);
    if (seen ? seen.has(link) : links.includes(link)) return { links, cut: 'circular' };
    seen?.add(link);
    links.push(link);
    if (!isObject(link)) break;
    const cause = causeOf(link);
    if (links.length >= MAX_COMPUTED_LINKS && isObject(cause) && !storesCause(link, cause)) {
      return { links, cut: 'endless' };
    }
    link = cause;
  }
  return { links };
}

export function causeOf(link: object): unknown {
  const cause = read(link, 'cause');
  if (isError(cause)) return cause;
  if (cause === undefined) return isSuppressedError(link) ? read(link, 'suppressed') : renamedCause(link);
  // got gives `{}` where it has no cause.
  if (isPlainObject(cause) && isError(link) && attempt(() => Reflect.ownKeys(cause).length === 0, false)) {
    return undefined;
  }
  if (typeof cause !== 'function') return cause;
  try {
    // verror has a method. A function given to `new Error(message, { cause })` is a value, not to be called.
    const isMethod = isError(link) && Object.getOwnPropertyDescriptor(link, 'cause')?.enumerable !== false;
    return isMethod ? ignoreRejection(cause.call(link)) : cause;
  } catch (failure) {
    return unreadable(failure);
  }
}

/** What libraries that are older than `cause` call it. Under these names only an error counts. */
function renamedCause(link: object): unknown {
  if (!isError(link)) return undefined;
  const error = link as unknown as Record<string, unknown>;
  // Read by name, which is several times faster than by a list of keys.
  const candidates = attempt(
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
  return !brands.isProxy(link) && Object.getOwnPropertyDescriptor(link, 'cause')?.value === cause;
}

/** Its `suppressed` came first and counts as its cause; its `error`, from the clean-up, as its one member. */
export function isSuppressedError(link: unknown): boolean {
  return peek(link, 'name') === 'SuppressedError';
}

/** The errors that an aggregate holds. An `errors` list of plain data, as validators make, is not that. */
export function membersOf(link: unknown): readonly unknown[] | undefined {
  if (isSuppressedError(link)) return [peek(link, 'error')];
  const errors = peek(link, 'errors');
  if (errors === undefined || !isArray(errors)) return undefined;
  const isAggregate =
    isError(peek(errors, 0)) ||
    attempt(() => link instanceof AggregateError, false) ||
    classOf(link as object) === 'AggregateError';
  return isAggregate ? errors : undefined;
}

/** How many members there are, whatever a Proxy claims. */
export function countOf(members: readonly unknown[]): number {
  const length = peek(members, 'length');
  return typeof length === 'number' ? length : 0;
}

/**
 * Calls `visit` with the error and then each cause, outermost first, until it returns `false`.
 *
 * @example
 * forEachCause(error, (cause) => console.log(String(cause)));
 */
export function forEachCause(error: unknown, visit: (cause: unknown) => unknown): void {
  for (const link of chainOf(error).links) {
    if (visit(link) === false) return;
    if (isSuppressedError(link) && visit(peek(link, 'error')) === false) return;
  }
}

/**
 * The innermost cause, or the error itself if it has none.
 *
 * @example
 * rootCause(wrap(wrap(refused, 'connect'), 'load user')) === refused;
 */
export function rootCause(error: unknown): unknown {
  return chainOf(error).links.at(-1) ?? error;
}

type ErrorClass<T> = abstract new (...args: never[]) => T;

/**
 * Whether the error, a cause or a member of an aggregate is this very value, or an instance of this class.
 *
 * @example
 * if (hasCause(error, NotFoundError)) response.statusCode = 404;
 */
export function hasCause(error: unknown, valueOrClass: unknown): boolean {
  const matches = (cause: unknown): boolean =>
    Object.is(cause, valueOrClass) || (typeof valueOrClass === 'function' && isInstance(cause, valueOrClass));
  return search(error, matches) !== undefined;
}

/**
 * The first of the error, its causes and their members that is of this class or passes this test.
 *
 * @example
 * const retryAt = findCause(error, QuotaError)?.resetsAt;
 */
export function findCause<T>(
  error: unknown,
  test: ErrorClass<T> | ((cause: unknown) => cause is T),
): T | undefined;
export function findCause(error: unknown, test: (cause: unknown) => unknown): unknown;
export function findCause(
  error: unknown,
  test: ErrorClass<unknown> | ((cause: unknown) => unknown),
): unknown {
  return search(error, isClass(test) ? (cause) => isInstance(cause, test) : test);
}

function isClass(test: object): test is ErrorClass<unknown> {
  // The `prototype` of a class is read-only. An older kind of error class is a function that inherits a message.
  // Zod's are functions that say for themselves what their instances are.
  return (
    Object.getOwnPropertyDescriptor(test, 'prototype')?.writable === false ||
    Object.hasOwn(test, Symbol.hasInstance) ||
    typeof peek(peek(test, 'prototype'), 'message') === 'string'
  );
}

function isInstance(value: unknown, type: { name: string }): boolean {
  if (attempt(() => value instanceof (type as ErrorClass<unknown>), false)) return true;
  // Each realm has its own built-in classes, which go by the same names.
  if (!isError(value) || peek(globalThis, type.name) !== type) return false;
  return type === Error || classOf(value) === type.name;
}

function search(error: unknown, matches: (cause: unknown) => unknown): unknown {
  const seen = new Set<unknown>();
  const queue = [error];
  for (const start of queue) {
    if (seen.has(start)) continue;
    for (const link of chainOf(start).links) {
      if (seen.has(link)) break;
      if (matches(link)) return link;
      seen.add(link);
      const members = membersOf(link) ?? [];
      for (let i = 0; i < countOf(members) && queue.length < MAX_SEARCHED_ERRORS; i++) {
        queue.push(peek(members, i));
      }
    }
  }
  return undefined;
}
