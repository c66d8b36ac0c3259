import { constructorNameOf, isError, safeCall, safeGet } from '../internal/safe-access.js';
import { chainOf, countOf, membersOf } from './chain.js';

/** A getter or Proxy can invent the members of an aggregate for ever. */
const MAX_SEARCHED_ERRORS = 1_000_000;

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
    typeof safeGet(safeGet(test, 'prototype'), 'message') === 'string'
  );
}

function isInstance(value: unknown, type: { name: string }): boolean {
  if (safeCall(() => value instanceof (type as ErrorClass<unknown>), false)) return true;
  // Each realm has its own built-in classes, which go by the same names.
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
      for (let i = 0; i < countOf(members) && queue.length < MAX_SEARCHED_ERRORS; i++) {
        queue.push(safeGet(members, i));
      }
    }
  }
  return undefined;
}
