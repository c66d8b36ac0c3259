// Copies any value into plain, redacted data.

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
import { Excerpt, labelOf, viewOf } from './view.js';

/** `false`, or a pair of brackets, and a comma. */
const SCALAR_COST = 6;
const MAX_KEY_LENGTH = 256;

/** `depth` is 0 for a field of the report: a context value, a property of an error, a breadcrumb's data. */
export function copyValue(value: unknown, snapshot: Snapshot, depth: number, field?: Field): Json {
  if (typeof value === 'string') return snapshot.text(value, undefined, field?.key);
  if (typeof value === 'number' && Number.isFinite(value)) {
    const digits = snapshot.charge(String(value));
    // Adding zero turns -0, which JSON does not have, into 0.
    return snapshot.findSecrets(digits, Infinity).length > 0 ? snapshot.charge(REDACTED) : value + 0;
  }
  snapshot.bytesLeft -= SCALAR_COST;
  if (value === undefined || value === null) return null;
  if (typeof value === 'boolean') return value;
  if (!isObject(value)) return snapshot.text(describePrimitive(value));
  if (snapshot.ancestors.includes(value)) return snapshot.charge('[circular]');
  const ancestorCount = snapshot.ancestors.length;
  try {
    return copyObject(value, snapshot, depth + 1, field);
  } catch (failure) {
    return snapshot.text(unreadableMarker(failure));
  } finally {
    snapshot.ancestors.length = ancestorCount;
  }
}

/** Any value as an object, as a breadcrumb's data must be. */
export function copyData(data: unknown, snapshot: Snapshot): JsonObject | undefined {
  const copy = copyValue(data, snapshot, 0);
  if (copy === null) return undefined;
  return isObject(copy) && !Array.isArray(copy) ? copy : { value: copy };
}

/** Copies the values under `keys`, which lie at `depth`. `outer` is where their holder lies. */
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
    // Two keys may read the same once they are redacted or cut.
    const isTaken = safeKey !== key && Object.hasOwn(copy, safeKey);
    const uniqueKey = isTaken
      ? redactAndTruncate(snapshot.charge(`${index} `) + safeKey, [], keyLength)
      : safeKey;
    const field = { holder, key, outer };
    if (snapshot.redaction.shouldRedact(value, field)) safeSet(copy, uniqueKey, snapshot.charge(REDACTED));
    else if (depth > 0 || typeof value === 'number')
      safeSet(copy, uniqueKey, copyValue(value, snapshot, depth, field));
    else {
      // A string has a limit of its own, so it needs to leave the later fields no more than their least.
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
  const view = Array.isArray(value) ? value : viewOf(value, snapshot.limits.items);
  if (!isObject(view)) return copyValue(view, snapshot, depth - 1);
  if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot);

  const [contents, omitted] = view instanceof Excerpt ? [view.shown, view.omitted] : [view, 0];
  if (Array.isArray(contents)) return copyItems(contents, snapshot, depth, field, omitted);
  // What `toJSON` gave is not asked for its own `toJSON`, which could go on for ever, but it may need a view.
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
  // No item is charged less than three characters.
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
  return snapshot.charge(marker);
}

function tooDeep(value: object, snapshot: Snapshot): string {
  snapshot.isComplete = false;
  const size = Array.isArray(value) ? `${value.length} items` : `${snapshot.keysOf(value).length} keys`;
  return snapshot.text(isError(value) ? `${labelOf(value)} too deep` : `[too deep: +${size}]`);
}
