import { constructorNameOf, isError, safeCall, safeGet } from '../internal/safe-access.js';
import { chainOf, membersOf, safeLength } from './chain.js';

/** Limits the search, because a getter or Proxy can generate the members of an `AggregateError` forever. */
const MAX_SEARCHED_ERRORS = 1_000_000;

/** A class whose instances have the type `T`. */
type ErrorClass<T> = abstract new (...args: never[]) => T;

/**
 * Returns whether an error is, or was caused by, a given value or an instance of a given class. Searches the
 * error itself, its causes, and the errors inside any `AggregateError` among them.
 *
 * @param error - The error to search.
 * @param valueOrClass - A value to compare by identity, or a class to test with `instanceof`.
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
 * Finds the first error that is an instance of a class or passes a type guard. Searches the error itself,
 * then its causes, and then the errors inside any `AggregateError` among them.
 *
 * @param error - The error to search.
 * @param test - An error class or a type guard.
 * @returns The first match with its type narrowed, or `undefined` if nothing matches.
 *
 * @example
 * const retryAt = findCause(error, QuotaError)?.resetsAt;
 */
export function findCause<T>(
  error: unknown,
  test: ErrorClass<T> | ((cause: unknown) => cause is T),
): T | undefined;
/**
 * Finds the first error for which `test` returns a truthy value. Searches the error itself, then its causes,
 * and then the errors inside any `AggregateError` among them.
 *
 * @param error - The error to search.
 * @param test - Receives each candidate, which can be any value.
 * @returns The first match, or `undefined` if nothing matches.
 *
 * @example
 * const timeout = findCause(error, (cause) => String(cause).includes('timed out'));
 */
export function findCause(error: unknown, test: (cause: unknown) => unknown): unknown;
export function findCause(
  error: unknown,
  test: ErrorClass<unknown> | ((cause: unknown) => unknown),
): unknown {
  return search(error, isClass(test) ? (cause) => isInstance(cause, test) : test);
}

function isClass(test: object): test is ErrorClass<unknown> {
  // Three checks tell an error class from a predicate function. An ES2015 class has a read-only `prototype`.
  // Zod's error classes are functions that define `Symbol.hasInstance`. An ES5-style error class has a
  // prototype that inherits `message`.
  return (
    Object.getOwnPropertyDescriptor(test, 'prototype')?.writable === false ||
    Object.hasOwn(test, Symbol.hasInstance) ||
    typeof safeGet(safeGet(test, 'prototype'), 'message') === 'string'
  );
}

function isInstance(value: unknown, type: { name: string }): boolean {
  if (safeCall(() => value instanceof (type as ErrorClass<unknown>), false)) return true;
  // `instanceof` fails for a built-in error from another realm (such as `node:vm` or Jest), because each
  // realm has its own built-in classes. Compare those classes by name.
  if (!isError(value) || safeGet(globalThis, type.name) !== type) return false;
  return type === Error || constructorNameOf(value) === type.name;
}

function search(error: unknown, matches: (cause: unknown) => unknown): unknown {
  const seen = new Set<unknown>();
  const queue = [error];
  for (const start of queue) {
    if (seen.has(start)) continue;
    for (const entry of chainOf(start).entries) {
      if (seen.has(entry)) break;
      if (matches(entry)) return entry;
      seen.add(entry);
      const members = membersOf(entry) ?? [];
      for (let i = 0; i < safeLength(members) && queue.length < MAX_SEARCHED_ERRORS; i++) {
        queue.push(safeGet(members, i));
      }
    }
  }
  return undefined;
}
