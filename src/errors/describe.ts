// The words for any thrown value: its class and its message.

import {
  constructorNameOf,
  isArray,
  isError,
  isObject,
  safeCall,
  safeGet,
  safeGetOrMarker,
} from '../internal/safe-access.js';
import { countOf, membersOf } from './chain.js';
import { describeEvent, isEvent, payloadOf } from './events.js';

const MEMBERS_IN_SUMMARY = 5;
const MAX_FIELDS = 8;
const MAX_FIELD_LENGTH = 100;
/** Printing a BigInt takes more than linear time. */
const MAX_PRINTED_BIGINT = 10n ** 1000n;

/** A value's own message, or a description of a value that has none. */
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

/** Like {@link ownMessageOf}, but an error without words of its own borrows its members', its cause's or its code. */
export function messageOf(value: unknown, depth = 3): string {
  const message = ownMessageOf(value);
  if (message !== '' || depth === 0) return message;
  const members = membersOf(value);
  if (members && countOf(members) > 0) return summarizeMembers(members, depth - 1);
  const fallback = safeGet(value, 'cause') ?? safeGet(value, 'code');
  return fallback === undefined || typeof fallback === 'function' ? '' : messageOf(fallback, depth - 1);
}

/** "7 errors: a; b; c; d; e; and 2 more". */
export function summarizeMembers(members: readonly unknown[], depth?: number): string {
  const count = countOf(members);
  const parts = summaryEntries(members, depth).map(([message]) => message);
  if (count > parts.length) parts.push(`and ${count - parts.length} more`);
  return `${count} ${count === 1 ? 'error' : 'errors'}: ${parts.join('; ')}`;
}

/** The members that a summary names, each with its words there. */
export function summaryEntries(
  members: readonly unknown[],
  depth?: number,
): [message: string, member: unknown][] {
  return Array.from({ length: Math.min(countOf(members), MEMBERS_IN_SUMMARY) }, (_, index) => {
    const member = safeGetOrMarker(members, index);
    return [messageOf(member, depth) || (isObject(member) ? nameOf(member) : '""'), member];
  });
}

/** Zod's message is its issues as a page of JSON. This is one line: "Required (at user.age); and 2 more". */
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

/** "outer: inner", or whichever of the two there is. */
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
 * The first few simple fields. This text ends up in messages, where only the redaction by shape can
 * protect it, so every value stands beside its key and none is shown in part.
 */
function describeObject(value: object): string {
  if (isArray(value)) return `Array(${countOf(value)})`;
  const type = constructorNameOf(value);
  if (safeGet(value, Symbol.iterator)) return `[${type}]`;
  const keys = isResponse(value) ? ['status', 'statusText', 'url'] : safeCall(() => Object.keys(value));
  if (!keys) return '[unreadable]';
  const fields = keys
    .slice(0, MAX_FIELDS)
    .map(
      (key) =>
        `${describeField(key)}:${isValueKey(key, value) ? '…' : describeField(safeGetOrMarker(value, key))}`,
    );
  if (keys.length > MAX_FIELDS) fields.push('…');
  return `${type === 'Object' || type === '' ? '' : `${type} `}{${fields.join(',')}}`;
}

/** Routers have a fetch `Response` thrown, which lists no keys. */
export function isResponse(value: object): boolean {
  return safeGet(value, Symbol.toStringTag) === 'Response';
}

const VALUE_KEYS = /* @__PURE__ */ new Set(
  'value Value values originalValue stringValue rejectedValue attemptedValue args input received actual'.split(
    ' ',
  ),
);

/** Whether a key is a generic one whose meaning lies in a sibling, as `value` in `{ name: 'password', value }`. */
export function isValueKey(key: string, holder: object): boolean {
  // Ajv calls the value `data`. Elsewhere that is a body, and the `path` beside it a URL's.
  return key === 'data' ? safeGet(holder, 'keyword') !== undefined : VALUE_KEYS.has(key);
}

function describeField(value: unknown): string {
  if (typeof value === 'string') return value.length > MAX_FIELD_LENGTH ? '"…"' : JSON.stringify(value);
  if (isObject(value)) return isArray(value) ? '[…]' : '{…}';
  return describePrimitive(value);
}

const MAX_PROTOTYPE_DEPTH = 16;
/** What a minifier calls a class: `e`, `$_`, `Xt`, `aB3`. It changes with each build. */
const MINIFIED_NAME = /^(?:[\w$]{1,2}|(?![A-Z][a-z]{2}|[A-Z]{3})[\w$]{3})$/;
/** What a bundler adds to keep two classes apart: `_ShopError`, `ShopError$1`. */
const BUNDLER_AFFIX = /^_(?=[A-Z])|\$\d+$/g;

/** An error's class: its `name`, unless that is only inherited from a more general class, or is a minifier's. */
export function nameOf(error: object): string {
  if (isError(error)) return safeCall(() => nearestName(error), '') || 'Error';
  const name = safeGet(error, 'name');
  return isSpecificName(name) ? name : 'Error';
}

function nearestName(error: object): string {
  const name = safeGet(error, 'name');
  // Most errors are of a built-in class, or another that names itself.
  const type = constructorNameOf(error);
  if (name === type && type.endsWith('Error') && type[0] !== '_') return type;
  // An own name that only repeats the class's, as after `this.name = new.target.name`, may be a minifier's.
  if (isSpecificName(name) && Object.hasOwn(error, 'name') && name !== type) return name;
  let instance = error;
  for (let level = 0; level < MAX_PROTOTYPE_DEPTH; level++) {
    const prototype = Object.getPrototypeOf(instance);
    const className = constructorNameOf(instance);
    // A getter, such as a DOMException's, answers only for the error itself.
    const declared = Object.hasOwn(prototype, 'name') && Reflect.get(prototype, 'name', error);
    if (
      isSpecificName(declared) &&
      !(MINIFIED_NAME.test(declared) && (declared === className || declared === type))
    )
      return declared;
    if (className === 'Error' || className === 'Object') break;
    if (className !== '' && !MINIFIED_NAME.test(className)) return className.replace(BUNDLER_AFFIX, '');
    instance = prototype;
  }
  return '';
}

function isSpecificName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && name !== 'Error' && name !== 'error';
}
