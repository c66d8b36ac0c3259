// Builds a name and a message for any thrown value, including values that are not errors.

import {
  constructorNameOf,
  isArray,
  isError,
  isObject,
  safeCall,
  safeGet,
  safeGetOrMarker,
} from '../internal/safe-access.js';
import { membersOf, safeLength } from './chain.js';
import { describeEvent, isEvent, payloadOf } from './events.js';

const MEMBERS_IN_SUMMARY = 5;
const MAX_FIELDS = 8;
const MAX_FIELD_LENGTH = 100;
/** Larger BigInts are not converted to strings, because the conversion is very slow for huge numbers. */
const MAX_PRINTED_BIGINT = 10n ** 1000n;

/** Returns the `message` of a value, or a short description if the value is not an error and has none. */
export function ownMessageOf(value: unknown): string {
  if (!isObject(value)) return describePrimitive(value);
  const message = safeGetOrMarker(value, 'message');
  if (typeof message === 'string') return (message[0] === '[' && describeZodIssues(value)) || message;
  if (isEvent(value)) {
    const payload = payloadOf(value) ?? '';
    return joinMessages(describeEvent(value), isEvent(payload) ? '' : ownMessageOf(payload));
  }
  if (!isError(value)) return describeObject(value);
  if (message === undefined || message === null) return '';
  return isObject(message) ? describeObject(message) : describePrimitive(message);
}

/**
 * Returns the message of any thrown value. If the message is empty, falls back to a summary of the errors
 * inside an `AggregateError`, then to the message of the `cause`, and then to the `code`.
 */
export function messageOf(value: unknown, depth = 3): string {
  const message = ownMessageOf(value);
  if (message !== '' || depth === 0) return message;
  const members = membersOf(value);
  if (members && safeLength(members) > 0) return summarizeMembers(members, depth - 1);
  const fallback = safeGet(value, 'cause') ?? safeGet(value, 'code');
  return fallback === undefined || typeof fallback === 'function' ? '' : messageOf(fallback, depth - 1);
}

/** Builds the message for an aggregate of errors, such as "7 errors: a; b; c; d; e; and 2 more". */
export function summarizeMembers(members: readonly unknown[], depth?: number): string {
  const count = safeLength(members);
  const parts = summaryEntries(members, depth).map(([message]) => message);
  if (count > parts.length) parts.push(`and ${count - parts.length} more`);
  return `${count} ${count === 1 ? 'error' : 'errors'}: ${parts.join('; ')}`;
}

/**
 * Returns the first few errors inside an `AggregateError`, each with its text for a summary message such as
 * "2 errors: timeout; not found".
 */
export function summaryEntries(
  members: readonly unknown[],
  depth?: number,
): [message: string, member: unknown][] {
  return Array.from({ length: Math.min(safeLength(members), MEMBERS_IN_SUMMARY) }, (_, index) => {
    const member = safeGetOrMarker(members, index);
    return [messageOf(member, depth) || (isObject(member) ? nameOf(member) : '""'), member];
  });
}

/**
 * Shortens the message of a Zod error, which is a long JSON array of issues, to one line such as "Required
 * (at user.age); and 2 more". Returns `''` for other errors.
 */
function describeZodIssues(error: object): string {
  return safeCall(() => {
    const { message, issues } = error as { message: string; issues: { message: string; path: unknown[] }[] };
    if (!/^\[\s*\{/.test(message)) return '';
    const parts = issues.slice(0, MEMBERS_IN_SUMMARY).map(({ message, path }) => {
      return path.length > 0 ? `${message} (at ${path.map(String).join('.')})` : message;
    });
    if (issues.length > parts.length) parts.push(`and ${issues.length - parts.length} more`);
    return parts.join('; ');
  }, '');
}

/** Joins two messages as "outer: inner". If one of them is empty, returns the other. */
export function joinMessages(outer: string, inner: string): string {
  return outer && inner ? `${outer}: ${inner}` : outer || inner;
}

export function describePrimitive(value: unknown): string {
  if (typeof value === 'function') {
    const name = safeGet(value, 'name');
    return `[Function ${typeof name === 'string' && name !== '' ? name : 'anonymous'}]`;
  }
  if (typeof value === 'bigint' && (value > MAX_PRINTED_BIGINT || value < -MAX_PRINTED_BIGINT))
    return '[BigInt of over 1000 digits]';
  return String(value);
}

/**
 * Describes an object by its first few fields, such as `{status:404,url:"/a"}`. The result becomes an error
 * message, where secrets can only be found by pattern matching. So that the patterns can match, each value is
 * printed next to its key, and a long value is omitted rather than truncated.
 */
function describeObject(value: object): string {
  if (isArray(value)) return `Array(${safeLength(value)})`;
  const type = constructorNameOf(value);
  if (safeGet(value, Symbol.iterator)) return `[${type}]`;
  const keys = isResponse(value) ? ['status', 'statusText', 'url'] : safeCall(() => Object.keys(value));
  if (!keys) return '[unreadable]';
  const valueText = (key: string): string =>
    isValueKey(key, value) ? '…' : describeField(safeGetOrMarker(value, key));
  const fields = keys.slice(0, MAX_FIELDS).map((key) => `${describeField(key)}:${valueText(key)}`);
  if (keys.length > MAX_FIELDS) fields.push('…');
  return `${type === 'Object' || type === '' ? '' : `${type} `}{${fields.join(',')}}`;
}

/**
 * Returns whether the value is a fetch `Response`. With some routers, applications throw a `Response`. It
 * needs special handling because it has no enumerable keys.
 */
export function isResponse(value: object): boolean {
  return safeGet(value, Symbol.toStringTag) === 'Response';
}

const VALUE_KEY =
  /^(?:[vV]alue|values|(?:original|string|rejected|attempted)Value|args|input|received|actual)$/;

/**
 * Returns whether `key` is a generic name, so that only a sibling property tells whether its value is secret.
 * An example is `value` in `{ name: 'password', value: '…' }`.
 */
export function isValueKey(key: string, holder: object): boolean {
  // Ajv's validation errors, which have a `keyword`, store the rejected value in `data`. In other objects,
  // `data` is usually an HTTP body, and a sibling `path` is a URL path rather than a field name.
  return key === 'data' ? safeGet(holder, 'keyword') !== undefined : VALUE_KEY.test(key);
}

function describeField(value: unknown): string {
  if (typeof value === 'string') return value.length > MAX_FIELD_LENGTH ? '"…"' : JSON.stringify(value);
  if (isObject(value)) return isArray(value) ? '[…]' : '{…}';
  return describePrimitive(value);
}

const MAX_PROTOTYPE_DEPTH = 16;
/** Matches minified class names such as `e`, `$_`, `Xt` and `aB3`. These change with each build. */
const MINIFIED_NAME = /^(?:[\w$]{1,2}|(?![A-Z][a-z]{2}|[A-Z]{3})[\w$]{3})$/;
/** Matches the prefix or suffix that bundlers add to avoid name clashes: `_ShopError`, `ShopError$1`. */
const BUNDLER_AFFIX = /^_(?=[A-Z])|\$\d+$/g;

/**
 * Returns the name to report for an error. This is usually `error.name`. If that name is only inherited from
 * a base class, the name of the subclass is used instead. Minified names are skipped.
 */
export function nameOf(error: object): string {
  if (isError(error)) return safeCall(() => nearestName(error), '') || 'Error';
  const name = safeGet(error, 'name');
  return isSpecificName(name) ? name : 'Error';
}

/** Walks up the prototype chain, and returns the first meaningful name, or `''` if there is none. */
function nearestName(error: object): string {
  const name = safeGet(error, 'name');
  // Fast path: for built-in errors and most custom errors, `name` is the same as the class name.
  const type = constructorNameOf(error);
  if (name === type && type.endsWith('Error') && type[0] !== '_') return type;
  // Use a name that was set on the instance, unless it equals the class name. In that case it may come from
  // `this.name = new.target.name`, and so it may be minified.
  if (isSpecificName(name) && Object.hasOwn(error, 'name') && name !== type) return name;
  let instance = error;
  for (let level = 0; level < MAX_PROTOTYPE_DEPTH; level++) {
    const prototype = Object.getPrototypeOf(instance);
    const className = constructorNameOf(instance);
    // `name` may be a getter, as in DOMException, which works only if `this` is the error itself.
    const declared = Object.hasOwn(prototype, 'name') && Reflect.get(prototype, 'name', error);
    const isClassName = declared === className || declared === type;
    if (isSpecificName(declared) && !(isClassName && MINIFIED_NAME.test(declared))) return declared;
    if (className === 'Error' || className === 'Object') break;
    if (className !== '' && !MINIFIED_NAME.test(className)) return className.replace(BUNDLER_AFFIX, '');
    instance = prototype;
  }
  return '';
}

function isSpecificName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && name !== 'Error' && name !== 'error';
}
