// What to show of an object whose own keys would say too little, or far too much.

import { typeChecks } from '../internal/engine.js';
import { constructorNameOf, ignoreRejection, safeSet } from '../internal/safe-access.js';

/** The first entries of a collection, and how many more it has. */
export class Excerpt {
  readonly shown: unknown[] | Record<string, unknown>;
  readonly omitted: number;

  constructor(shown: unknown[] | Record<string, unknown>, omitted: number) {
    this.shown = shown;
    this.omitted = omitted;
  }
}

type Members = Record<PropertyKey, unknown>;

/** A simpler value that stands for `value`, or `value` itself if its keys tell its story. It may throw. */
export function viewOf(value: object, maxItems: number): unknown {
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

/** Streams, sockets, agents, connections: they lead to the whole process, and to its credentials. */
function isLiveResource({ on, emit, getReader, getWriter }: Members): boolean {
  return (
    (typeof on === 'function' && typeof emit === 'function') ||
    getReader !== undefined ||
    getWriter !== undefined
  );
}

export function labelOf(value: object): string {
  return `[${constructorNameOf(value) || (value as Members)[Symbol.toStringTag] || 'Object'}]`;
}

function firstItems(items: Iterable<unknown>, size: number, maxItems: number): Excerpt {
  const entries: unknown[] = [];
  for (const item of items) if (entries.push(item) >= maxItems) break;
  return new Excerpt(entries, size - entries.length);
}

/** Pairs become an object, unless that would lose a key. */
function pairsToObject(excerpt: Excerpt): Excerpt {
  const object: Record<string, unknown> = {};
  for (const [key, value] of excerpt.shown as [unknown, unknown][]) {
    if ((typeof key !== 'string' && typeof key !== 'number') || Object.hasOwn(object, key)) return excerpt;
    safeSet(object, String(key), value);
  }
  return new Excerpt(object, excerpt.omitted);
}
