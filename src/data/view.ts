// Converts special objects into simple values for a report. Listing their keys would show too little (Map,
// Set, Date) or far too much (Buffer, socket).

import { typeChecks } from '../internal/engine.js';
import { constructorNameOf, ignoreRejection, safeSet } from '../internal/safe-access.js';

/** Holds the first entries of a collection such as a Map or a Set, and the number of omitted entries. */
export class Excerpt {
  readonly entries: unknown[] | Record<string, unknown>;
  readonly omitted: number;

  constructor(shown: unknown[] | Record<string, unknown>, omitted: number) {
    this.entries = shown;
    this.omitted = omitted;
  }
}

type Members = Record<PropertyKey, unknown>;

/**
 * Returns a simpler value to report instead of `value`, such as an ISO string for a Date. Returns `value`
 * itself for an ordinary object. May throw, because it runs the object's getters and its `toJSON` method.
 */
export function simplify(value: object, maxItems: number): unknown {
  const members = value as Members;
  if (Object.getPrototypeOf(value) === Object.prototype && typeof members.toJSON !== 'function') return value;

  if (ArrayBuffer.isView(value) || typeChecks.isAnyArrayBuffer(value)) {
    return `[${constructorNameOf(value)}: ${value.byteLength} bytes]`;
  }
  if (typeChecks.isDate(value)) return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString();
  if (typeChecks.isRegExp(value)) return String(value);
  if (typeChecks.isBoxedPrimitive(value)) return value.valueOf();
  if (typeChecks.isSet(value)) return firstItems(value, value.size, maxItems);
  if (typeChecks.isMap(value)) return pairsToObject(firstItems(value, value.size, maxItems));
  if (typeof members.toJSON === 'function') return ignoreRejection(members.toJSON());

  switch (members[Symbol.toStringTag]) {
    case 'Headers':
    case 'FormData': {
      const pairs = [...(value as Iterable<unknown>)];
      return pairsToObject(firstItems(pairs, pairs.length, maxItems));
    }
    case 'URLSearchParams':
      return `?${value}`;
    case 'Request':
      return { method: members.method, url: members.url };
    case 'Response':
      return { status: members.status, statusText: members.statusText, url: members.url };
  }
  return isLiveResource(members) ? labelOf(value) : value;
}

/**
 * Detects event emitters and web streams, such as sockets, HTTP agents and database connections. Reports show
 * only their class name, because their properties reference much of the process, including credentials.
 */
function isLiveResource({ on, emit, getReader, getWriter }: Members): boolean {
  const isEmitter = typeof on === 'function' && typeof emit === 'function';
  return isEmitter || getReader !== undefined || getWriter !== undefined;
}

/** Returns the object's class name in brackets, such as `[Socket]`. */
export function labelOf(value: object): string {
  return `[${constructorNameOf(value) || (value as Members)[Symbol.toStringTag] || 'Object'}]`;
}

function firstItems(items: Iterable<unknown>, size: number, maxItems: number): Excerpt {
  const entries: unknown[] = [];
  for (const item of items) if (entries.push(item) >= maxItems) break;
  return new Excerpt(entries, size - entries.length);
}

/**
 * Converts `[key, value]` pairs to an object. Returns the pairs unchanged if a key is repeated, or is not a
 * string or a number, because an object would lose that entry.
 */
function pairsToObject(excerpt: Excerpt): Excerpt {
  const object: Record<string, unknown> = {};
  for (const [key, value] of excerpt.entries as [unknown, unknown][]) {
    if ((typeof key !== 'string' && typeof key !== 'number') || Object.hasOwn(object, key)) return excerpt;
    safeSet(object, String(key), value);
  }
  return new Excerpt(object, excerpt.omitted);
}
