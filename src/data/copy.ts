// Copies any value into plain JSON data for a report. The copy is redacted and stays within the size limits.

import { describePrimitive } from '../errors/describe.js';
import {
  isError,
  isObject,
  isPlainObject,
  safeGetOrMarker,
  safeSet,
  unreadableMarker,
} from '../internal/safe-access.js';
import { REDACTED, redactAndTruncate } from '../internal/truncate.js';
import type { Field } from '../redact/redaction.js';
import { type Json, type JsonObject, SMALL_FIELD_BYTES, type Snapshot } from './snapshot.js';
import { Excerpt, labelOf, simplify } from './view.js';

/** The estimated JSON size in bytes of a boolean, `null` or a pair of brackets. `false,` is the longest. */
const SCALAR_COST = 6;
const MAX_KEY_LENGTH = 256;

/**
 * Returns a redacted, size-limited JSON copy of any value, and subtracts its size from the bytes that the
 * report may still use (`snapshot.bytesLeft`).
 *
 * @param depth - The nesting level. It is 0 for a top-level value, such as a context value, an error's
 *   property or a breadcrumb's data.
 * @param field - The key and the parent object of the value. Redaction uses them to recognize secrets.
 */
export function copyValue(value: unknown, snapshot: Snapshot, depth: number, field?: Field): Json {
  if (typeof value === 'string') return snapshot.text(value, undefined, field?.key);
  if (typeof value === 'number' && Number.isFinite(value)) {
    const digits = snapshot.countBytes(String(value));
    // JSON has no -0, so `value + 0` converts -0 to 0.
    return snapshot.findSecrets(digits, Infinity).length > 0 ? snapshot.countBytes(REDACTED) : value + 0;
  }
  snapshot.bytesLeft -= SCALAR_COST;
  if (value === undefined || value === null) return null;
  if (typeof value === 'boolean') return value;
  if (!isObject(value)) return snapshot.text(describePrimitive(value));
  if (snapshot.ancestors.includes(value)) return snapshot.countBytes('[circular]');
  const ancestorCount = snapshot.ancestors.length;
  try {
    return copyObject(value, snapshot, depth + 1, field);
  } catch (failure) {
    return snapshot.text(unreadableMarker(failure));
  } finally {
    snapshot.ancestors.length = ancestorCount;
  }
}

/**
 * Copies a breadcrumb's data, which must be an object. An array or a primitive is wrapped as `{ value }`.
 * Returns `undefined` for `null` and `undefined`.
 */
export function copyData(data: unknown, snapshot: Snapshot): JsonObject | undefined {
  const copy = copyValue(data, snapshot, 0);
  if (copy === null) return undefined;
  return isObject(copy) && !Array.isArray(copy) ? copy : { value: copy };
}

/**
 * Copies the properties `keys` of `holder` into a new object, with redaction and size limits. If some keys do
 * not fit, the copy gets a marker such as `"…": "[+50 keys]"`.
 *
 * @param depth - The nesting level of the properties.
 * @param outer - The key and the parent object of `holder` itself.
 * @param omitted - How many keys the caller has already dropped. The marker includes them in its count.
 */
export function copyEntries(
  holder: object,
  keys: readonly string[],
  snapshot: Snapshot,
  depth: number,
  outer?: Field,
  omitted = 0,
): JsonObject {
  const copy: JsonObject = {};
  const count = Math.min(keys.length, snapshot.limits.items);
  const keyLength = Math.min(MAX_KEY_LENGTH, snapshot.limits.stringLength);
  let index = 0;
  for (; index < count && snapshot.bytesLeft > 0; index++) {
    const key = keys[index] as string;
    const value = safeGetOrMarker(holder, key);
    if (value === undefined) continue;
    const safeKey = snapshot.text(key, undefined, undefined, keyLength);
    // Two different keys can become equal after redaction or truncation. The second one then gets its index
    // as a prefix, so that it does not overwrite the first.
    const isTaken = safeKey !== key && Object.hasOwn(copy, safeKey);
    const uniqueKey = isTaken
      ? redactAndTruncate(snapshot.countBytes(`${index} `) + safeKey, [], keyLength)
      : safeKey;
    const field = { holder, key, outer };
    if (snapshot.redaction.shouldRedact(value, field))
      safeSet(copy, uniqueKey, snapshot.countBytes(REDACTED));
    else if (depth > 0 || typeof value === 'number')
      safeSet(copy, uniqueKey, copyValue(value, snapshot, depth, field));
    else {
      // A report has a size limit. A top-level object may normally use half of the unreserved bytes, so that
      // later fields still fit. A string may use all of them, because `limits.stringLength` already limits
      // its size.
      const share = typeof value === 'string' ? 1 : undefined;
      const copyField = (): Json => copyValue(value, snapshot, 0, field);
      safeSet(copy, uniqueKey, snapshot.withShare(count - index - 1, SMALL_FIELD_BYTES, copyField, share));
    }
  }
  const omittedCount = keys.length - index + omitted;
  if (omittedCount > 0) copy[snapshot.truncate('…', [], 1)] = omission(`[+${omittedCount} keys]`, snapshot);
  return copy;
}

function copyObject(value: object, snapshot: Snapshot, depth: number, field: Field | undefined): Json {
  if (isError(value)) {
    if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot);
    return snapshot.copyError(value, snapshot, depth, field) as Json;
  }
  snapshot.ancestors.push(value);
  const view = Array.isArray(value) ? value : simplify(value, snapshot.limits.items);
  if (!isObject(view)) return copyValue(view, snapshot, depth - 1);
  if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot);

  const [contents, omitted] = view instanceof Excerpt ? [view.entries, view.omitted] : [view, 0];
  if (Array.isArray(contents)) return copyItems(contents, snapshot, depth, field, omitted);
  // If `toJSON` returned a plain object, that object is copied directly, because calling its `toJSON` too
  // could loop forever. Any other object, such as a Date or a Map, must be converted again.
  if (contents !== value && !isPlainObject(contents)) return copyValue(contents, snapshot, depth, field);
  const keys = snapshot.keysOf(contents);
  if (keys.length === 0 && !isPlainObject(contents)) return snapshot.text(labelOf(contents));
  return copyEntries(contents, keys, snapshot, depth, field, omitted);
}

function copyItems(
  list: unknown[],
  snapshot: Snapshot,
  depth: number,
  field: Field | undefined,
  omitted: number,
): Json[] {
  // Each item costs at least three bytes, so there is no need to read more than `bytesLeft / 3` items.
  const count = Math.min(list.length, snapshot.limits.items, snapshot.bytesLeft / 3 + 1);
  const first: unknown[] = [];
  while (first.length < count) first.push(safeGetOrMarker(list, first.length));
  const copy: Json[] = [];
  for (const item of snapshot.redaction.redactItems(first, field)) {
    if (snapshot.bytesLeft <= 0) break;
    copy.push(copyValue(item, snapshot, depth));
  }
  const omittedCount = list.length - copy.length + omitted;
  if (omittedCount > 0) copy.push(omission(`[+${omittedCount} items]`, snapshot));
  return copy;
}

function omission(marker: string, snapshot: Snapshot): string {
  snapshot.isComplete = false;
  return snapshot.countBytes(marker);
}

function tooDeep(value: object, snapshot: Snapshot): string {
  snapshot.isComplete = false;
  const size = Array.isArray(value) ? `${value.length} items` : `${snapshot.keysOf(value).length} keys`;
  return snapshot.text(isError(value) ? `${labelOf(value)} too deep` : `[too deep: +${size}]`);
}
