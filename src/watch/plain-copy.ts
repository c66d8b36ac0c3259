import { isDate, isProxy, isRegExp } from 'node:util/types';
import { classOf, isObject, isPlainObject, put } from '../errors/probe.js';

const MAX_DEPTH = 8;
/** Well past where a report cuts a string, so that a secret which straddles that cut is still recognised. */
const MAX_STRING_LENGTH = 16_384;
const VALUE_COST = 50;

/**
 * A copy of the plain data in `value`, of roughly so many `characters` and `items` an object, for another thread to redact.
 * It runs no getter, trap or `toJSON`. An object that has a say in how it is shown, as an instance of
 * a class may, is therefore only named.
 */
export function plainCopy(
  value: unknown,
  { characters, items }: { characters: number; items: number },
): unknown {
  let left = characters;

  function copy(value: unknown, depth: number): unknown {
    left -= VALUE_COST;
    if (typeof value === 'string') {
      left -= Math.min(value.length, MAX_STRING_LENGTH);
      return value.slice(0, MAX_STRING_LENGTH);
    }
    if (typeof value === 'function' || typeof value === 'symbol') return `[${typeof value}]`;
    if (!isObject(value) || isDate(value) || isRegExp(value)) return value;
    if (isProxy(value)) return '[Proxy]';
    const isData = Array.isArray(value) || (isPlainObject(value) && !('toJSON' in value));
    if (!isData || depth >= MAX_DEPTH || left <= 0) return `[${classOf(value) || 'Object'}]`;

    if (Array.isArray(value)) {
      const length = Math.min(value.length, items);
      return Array.from({ length }, (_, index) => copy(ownValue(value, index), depth + 1));
    }
    const fields = {};
    for (const key of Object.keys(value).slice(0, items)) {
      put(fields, key, copy(ownValue(value, key), depth + 1));
    }
    return fields;
  }
  return copy(value, 0);
}

/** A property's value, unless it would take code to get it. */
export function ownValue(holder: object, key: PropertyKey): unknown {
  const property = isProxy(holder) ? undefined : Object.getOwnPropertyDescriptor(holder, key);
  return property?.get ? '[getter]' : property?.value;
}
