import { overlay, type Wrapped } from '../errors/wrap.js';
import { aString, check } from '../internal/options.js';
import { shared } from '../internal/shared-state.js';
import { contextOf } from './occurrence.js';

/** A context key whose values have the type `T`. The `with…` methods return a new error. */
export interface Attachment<T> {
  /** Sets the value unless the error has one already: the first to be set wins. */
  withFirst<E>(error: E, value: T): Wrapped<E>;
  /** Sets the value: the last to be set wins. */
  withLast<E>(error: E, value: T): Wrapped<E>;
  /** Adds values after those that the error has. */
  withAppend<E>(error: E, ...values: T[]): Wrapped<E>;
  /** The value, or the last one appended. */
  get(error: unknown): T | undefined;
  /** Every value that the error has, oldest first. */
  all(error: unknown): T[];
}

/** Tells a list of appended values from one value that is an array. */
const appended = /* @__PURE__ */ shared('appended', () => new WeakSet<object>());

/**
 * Makes a typed context key. Its value shows in reports under `name`.
 *
 * @example
 * const status = attachment<number>('status');
 * status.get(status.withLast(error, 404)); // 404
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
