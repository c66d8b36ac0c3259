import { isDate, isMap, isProxy, isRegExp } from 'node:util/types';
import { constructorNameOf, isObject, isPlainObject, safeSet } from '../internal/safe-access.js';

const MAX_DEPTH = 8;
/**
 * The maximum length of a copied string. Reports truncate strings at a much shorter length. The extra text
 * lets redaction see a whole secret, even if the report would cut that secret in half.
 */
const MAX_STRING_LENGTH = 16_384;
/**
 * Each copied value counts as this many characters, plus its text, towards the `characters` limit of
 * `plainCopy`. This way, values without text, such as numbers, also use up the limit.
 */
const VALUE_COST = 50;

/**
 * Copies the plain data in `value`, so that it can be sent to another thread and redacted there. The copy has
 * about `characters` characters at most, and at most `items` entries per object or array.
 *
 * This never runs getters, proxy traps or `toJSON`. Class instances and objects with `toJSON` may rely on
 * such code to keep fields private, so they are replaced with a label such as `[User]`.
 *
 * @param omittedData - Receives a copy of the data of each replaced object, to be searched for secrets.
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
  // Class instances appear in the result only as a label, such as `[User]`, but their fields are still copied
  // to be searched for secrets. Do this last, because a large one (a socket) could use up the size limit.
  for (const [object, depth] of labelled) if (remaining > 0) omittedData.push(copyData(object, depth));
  return result;
}

/**
 * Returns the value of an own property without running application code. Returns '[getter]' for a getter, and
 * `undefined` if `holder` is a proxy.
 */
export function ownValue(holder: object, key: PropertyKey): unknown {
  const property = isProxy(holder) ? undefined : Object.getOwnPropertyDescriptor(holder, key);
  return property?.get ? '[getter]' : property?.value;
}
