// Helpers that inspect unknown values without throwing. A thrown value can be anything, such as an object
// with a getter that throws, a revoked Proxy or an error from another `vm` context.
import { typeChecks } from './engine.js';

/** Returns the result of `call`, or `fallback` if it throws. */
export function safeCall<T, F = undefined>(call: () => T, fallback?: F): T | F {
  try {
    return call();
  } catch {
    return fallback as F;
  }
}

/**
 * Reads a property to include in a report. If reading it throws, this function returns a placeholder such as
 * `[unreadable: reason]`, whereas {@link safeGet} returns `undefined`.
 */
export function safeGetOrMarker(holder: object, key: PropertyKey): unknown {
  try {
    return (holder as Record<PropertyKey, unknown>)[key];
  } catch (failure) {
    return unreadableMarker(failure);
  }
}

/** Returns the value of a property, or `undefined` if the property is missing or reading it throws. */
export function safeGet(holder: unknown, key: PropertyKey): unknown {
  try {
    return (holder as Record<PropertyKey, unknown> | undefined)?.[key];
  } catch {
    return undefined;
  }
}

/**
 * Returns the placeholder for a value that could not be read. `failure` is the error from the failed read.
 */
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

/**
 * Returns true for an object literal, even from another `vm` context or iframe, and for an object without a
 * prototype.
 */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isObject(value)) return false;
  try {
    const prototype = Object.getPrototypeOf(value);
    return prototype === Object.prototype || prototype === null || Object.getPrototypeOf(prototype) === null;
  } catch {
    return false;
  }
}

export function isError(value: unknown): value is Error {
  if (!isObject(value)) return false;
  // A report makes dozens of these checks, so this avoids `safeCall`, which allocates a closure each time.
  try {
    if (value instanceof Error || typeChecks.isNativeError(value)) return true;
    return safeGet(value, Symbol.toStringTag) === 'DOMException';
  } catch {
    return false;
  }
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof safeGet(value, 'then') === 'function';
}

/**
 * Returns `result` unchanged. If it is a promise, this function catches its rejection. Use it for callbacks
 * that should be synchronous, so that an async callback cannot cause an unhandled rejection.
 */
export function ignoreRejection<T>(result: T): T {
  if (typeChecks.isPromise(result)) result.catch(() => {});
  return result;
}

/** Returns the name of the object's class, or `''` if the name cannot be read. */
export function constructorNameOf(value: object): string {
  try {
    const { name } = Object.getPrototypeOf(value).constructor;
    return typeof name === 'string' ? name : '';
  } catch {
    return '';
  }
}

/**
 * Sets an own property on `target`. The key `__proto__` is stored as ordinary data and does not change the
 * prototype.
 */
export function safeSet<T>(target: Record<string, T>, key: string, value: T): void {
  if (key !== '__proto__') target[key] = value;
  else Object.defineProperty(target, key, { value, enumerable: true, writable: true, configurable: true });
}
