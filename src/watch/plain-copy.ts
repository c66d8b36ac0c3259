import { isDate, isMap, isProxy, isRegExp } from 'node:util/types';
import { constructorNameOf, isObject, isPlainObject, safeSet } from '../internal/safe-access.js';

const MAX_DEPTH = 8;
/** Well past where a report cuts a string, so that a secret which straddles that cut is still recognised. */
const MAX_STRING_LENGTH = 16_384;
const VALUE_COST = 50;

/**
 * A copy of the plain data in `value`, of roughly so many `characters` and `items` an object, for another thread to redact.
 * It runs no getter, trap or `toJSON`. An object that has a say in how it is shown, as an instance of
 * a class may, is therefore only named. A copy of its own data goes to `unshown`.
 */
export function plainCopy(
  value: unknown,
  { characters, items }: { characters: number; items: number },
  omittedData: unknown[] = [],
): unknown {
  let remaining = characters;
  const labelled: [value: object, depth: number][] = [];

  function copy(value: unknown, depth: number): unknown {
    remaining -= VALUE_COST;
    if (typeof value === 'string') {
      remaining -= Math.min(value.length, MAX_STRING_LENGTH);
      return value.slice(0, MAX_STRING_LENGTH);
    }
    if (typeof value === 'function' || typeof value === 'symbol') return `[${typeof value}]`;
    if (!isObject(value) || isDate(value) || isRegExp(value)) return value;
    if (isProxy(value)) return '[Proxy]';
    const isData = Array.isArray(value) || (isPlainObject(value) && !('toJSON' in value));
    const label = `[${constructorNameOf(value) || 'Object'}]`;
    if (depth >= MAX_DEPTH || remaining <= 0) return label;
    if (isData) return copyData(value, depth);
    if (!ArrayBuffer.isView(value)) labelled.push([value, depth]);
    return label;
  }

  function copyData(value: object, depth: number): unknown {
    if (Array.isArray(value)) {
      const length = Math.min(value.length, items);
      return Array.from({ length }, (_, index) => copy(ownValue(value, index), depth + 1));
    }
    const fields = {};
    const entries = isMap(value)
      ? Map.prototype.entries.call(value)
      : Object.keys(value).map((key) => [key, ownValue(value, key)]);
    let count = 0;
    for (const [key, item] of entries) {
      if (count++ === items) break;
      if (typeof key === 'string') safeSet(fields, key, copy(item, depth + 1));
    }
    return fields;
  }
  const result = copy(value, 0);
  // These come last, as a socket or a client could use up all the room.
  for (const [object, depth] of labelled) if (remaining > 0) omittedData.push(copyData(object, depth));
  return result;
}

/** A property's value, unless it would take code to get it. */
export function ownValue(holder: object, key: PropertyKey): unknown {
  const property = isProxy(holder) ? undefined : Object.getOwnPropertyDescriptor(holder, key);
  return property?.get ? '[getter]' : property?.value;
}
