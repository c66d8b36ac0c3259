// Ways to look at a value that may be anything: a throwing getter, a revoked Proxy, another realm's error.
import { typeChecks } from './engine.js';

/** Returns the result of `call`, or `fallback` if it throws. */
export function safeCall<T, F = undefined>(call: () => T, fallback?: F): T | F {
  try {
    return call();
  } catch {
    return fallback as F;
  }
}

/** {@link safeGet} for a value that a report shows: if reading it throws, the report says so. */
export function safeGetOrMarker(holder: object, key: PropertyKey): unknown {
  try {
    return (holder as Record<PropertyKey, unknown>)[key];
  } catch (failure) {
    return unreadableMarker(failure);
  }
}

/** A property's value, or `undefined` if it has none that can be read. */
export function safeGet(holder: unknown, key: PropertyKey): unknown {
  try {
    return (holder as Record<PropertyKey, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}

/** The text that stands in for a value whose reading threw `failure`. */
export function unreadableMarker(failure: unknown): string {
  const reason = typeof failure === 'string' ? failure : safeGet(failure, 'message');
  return typeof reason === 'string' ? `[unreadable: ${reason}]` : '[unreadable]';
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

export function isArray(value: unknown): value is unknown[] {
  return safeCall(() => Array.isArray(value), false);
}

/** An object literal from any realm, or an object without a prototype. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  return safeCall(() => {
    const prototype = Object.getPrototypeOf(value);
    return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
  }, false);
}

export function isError(value: unknown): value is Error {
  if (!isObject(value)) return false;
  return safeCall(
    () =>
      value instanceof Error ||
      typeChecks.isNativeError(value) ||
      safeGet(value, Symbol.toStringTag) === 'DOMException',
    false,
  );
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof safeGet(value, 'then') === 'function';
}

/** The result of a call that ought to be synchronous. If it is a promise, its rejection must not crash the program. */
export function ignoreRejection<T>(result: T): T {
  if (typeChecks.isPromise(result)) result.catch(() => {});
  return result;
}

/** The name of a value's class, or `''`. */
export function constructorNameOf(value: object): string {
  const name = safeCall(() => Object.getPrototypeOf(value).constructor.name, '');
  return typeof name === 'string' ? name : '';
}

/** Sets a property as plain data, even if it is called `__proto__`. */
export function safeSet<T>(target: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}
