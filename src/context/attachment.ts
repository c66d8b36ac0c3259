import { overlay, type Wrapped } from '../errors/wrap.js';
import { aString, check } from '../internal/options.js';
import { shared } from '../internal/shared-state.js';
import { contextOf } from './occurrence.js';

/**
 * Reads and writes one context key, whose values have the type `T`, on errors. Create one with
 * {@link attachment}. The `with…` methods return a new error and do not modify the original.
 */
export interface Attachment<T> {
  /** Returns a new error with this value. If the error already has a value, the existing value is kept. */
  withFirst<E>(error: E, value: T): Wrapped<E>;
  /** Returns a new error with this value, which replaces any existing value. */
  withLast<E>(error: E, value: T): Wrapped<E>;
  /** Returns a new error that has the existing values followed by `values`. */
  withAppend<E>(error: E, ...values: T[]): Wrapped<E>;
  /** Returns the error's value, or `undefined` if it has none. If it has several, returns the last one. */
  get(error: unknown): T | undefined;
  /** Returns all the values that the error has for this key, oldest first. */
  all(error: unknown): T[];
}

/**
 * The arrays that `withAppend` created to hold several values for one context key. This set tells such a list
 * apart from a single value that happens to be an array.
 */
const appended = /* @__PURE__ */ shared('appended', () => new WeakSet<object>());

/**
 * Creates a typed context key, with methods to set its value on an error and to read the value back.
 *
 * @param name - The key under which the value appears in the context of a report.
 * @throws A `TypeError` if `name` is invalid.
 *
 * @example
 * const status = attachment<number>('status');
 * const notFound = status.withLast(error, 404);
 * status.get(notFound); // 404
 */
export function attachment<T>(name: string): Attachment<T> {
  check('attachment', 'name', name, aString);

  function all(error: unknown): T[] {
    const context = contextOf(error);
    if (!Object.hasOwn(context, name)) return [];
    return appended().has(context[name]) ? [...context[name]] : [context[name]];
  }
  function withFirst<E>(error: E, value: T): Wrapped<E> {
    return overlay(error, withFirst, all(error).length > 0 ? undefined : { [name]: value }) as Wrapped<E>;
  }
  function withLast<E>(error: E, value: T): Wrapped<E> {
    return overlay(error, withLast, { [name]: value }) as Wrapped<E>;
  }
  function withAppend<E>(error: E, ...values: T[]): Wrapped<E> {
    const list = [...all(error), ...values];
    appended().add(list);
    return overlay(error, withAppend, { [name]: list }) as Wrapped<E>;
  }
  return { withFirst, withLast, withAppend, all, get: (error) => all(error).at(-1) };
}
