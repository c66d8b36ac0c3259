// Copies any value into plain, redacted data.

import { describePrimitive } from '../errors/describe.js';
import { isError, isObject, isPlainObject, peekOrMarker, put, unreadable } from '../internal/safe-access.js';
import { REDACTED, withoutSpans } from '../internal/truncate.js';
import type { Slot } from '../redact/redaction.js';
import { type Json, type JsonObject, SMALL_FIELD, type Snapshot } from './snapshot.js';
import { Excerpt, labelOf, viewOf } from './view.js';

/** `false`, or a pair of brackets, and a comma. */
const SCALAR_COST = 6;
const MAX_KEY_LENGTH = 256;

/** `depth` is 0 for a field of the report: a context value, a property of an error, a breadcrumb's data. */
export function copyValue(value: unknown, snapshot: Snapshot, depth: number, slot?: Slot): Json {
  if (typeof value === 'string') return snapshot.text(value, undefined, slot?.key);
  if (typeof value === 'number' && Number.isFinite(value)) {
    const digits = snapshot.charge(String(value));
    // Adding zero turns -0, which JSON does not have, into 0.
    return snapshot.find(digits, Infinity).length > 0 ? snapshot.charge(REDACTED) : value + 0;
  }
  snapshot.left -= SCALAR_COST;
  if (value === undefined || value === null) return null;
  if (typeof value === 'boolean') return value;
  if (!isObject(value)) return snapshot.text(describePrimitive(value));
  if (snapshot.ancestors.includes(value)) return snapshot.charge('[circular]');
  const height = snapshot.ancestors.length;
  try {
    return copyObject(value, snapshot, depth + 1, slot);
  } catch (failure) {
    return snapshot.text(unreadable(failure));
  } finally {
    snapshot.ancestors.length = height;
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
  outer?: Slot,
  omitted = 0,
): JsonObject {
  const copy: JsonObject = {};
  const count = Math.min(keys.length, snapshot.limits.items);
  const keyLength = Math.min(MAX_KEY_LENGTH, snapshot.limits.stringLength);
  let index = 0;
  for (; index < count && snapshot.left > 0; index++) {
    const key = keys[index] as string;
    const value = peekOrMarker(holder, key);
    if (value === undefined) continue;
    const shownKey = snapshot.text(key, undefined, undefined, keyLength);
    // Two keys may read the same once they are redacted or cut.
    const isTaken = shownKey !== key && Object.hasOwn(copy, shownKey);
    const freeKey = isTaken ? withoutSpans(snapshot.charge(`${index} `) + shownKey, [], keyLength) : shownKey;
    const slot = { holder, key, outer };
    if (snapshot.redaction.hides(value, slot)) put(copy, freeKey, snapshot.charge(REDACTED));
    else if (depth > 0 || typeof value === 'number')
      put(copy, freeKey, copyValue(value, snapshot, depth, slot));
    else {
      // A string has a limit of its own, so it needs to leave the later fields no more than their least.
      const share = typeof value === 'string' ? 1 : undefined;
      const copyField = (): Json => copyValue(value, snapshot, 0, slot);
      put(copy, freeKey, snapshot.part(count - index - 1, SMALL_FIELD, copyField, share));
    }
  }
  const left = keys.length - index + omitted;
  if (left > 0) copy[snapshot.cut('…', [], 1)] = omission(`[+${left} keys]`, snapshot);
  return copy;
}

function copyObject(value: object, snapshot: Snapshot, depth: number, slot: Slot | undefined): Json {
  if (isError(value)) {
    if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot);
    return snapshot.copyError(value, snapshot, depth, slot) as Json;
  }
  snapshot.ancestors.push(value);
  const view = Array.isArray(value) ? value : viewOf(value, snapshot.limits.items);
  if (!isObject(view)) return copyValue(view, snapshot, depth - 1);
  if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot);

  const [shown, omitted] = view instanceof Excerpt ? [view.shown, view.omitted] : [view, 0];
  if (Array.isArray(shown)) return copyItems(shown, snapshot, depth, slot, omitted);
  // What `toJSON` gave is not asked for its own `toJSON`, which could go on for ever, but it may need a view.
  if (shown !== value && !isPlainObject(shown)) return copyValue(shown, snapshot, depth, slot);
  const keys = snapshot.keysOf(shown);
  if (keys.length === 0 && !isPlainObject(shown)) return snapshot.text(labelOf(shown));
  return copyEntries(shown, keys, snapshot, depth, slot, omitted);
}

function copyItems(
  list: unknown[],
  snapshot: Snapshot,
  depth: number,
  slot: Slot | undefined,
  omitted: number,
): Json[] {
  // No item is charged less than three characters.
  const count = Math.min(list.length, snapshot.limits.items, snapshot.left / 3 + 1);
  const first: unknown[] = [];
  while (first.length < count) first.push(peekOrMarker(list, first.length));
  const copy: Json[] = [];
  for (const item of snapshot.redaction.hideItems(first, slot)) {
    if (snapshot.left <= 0) break;
    copy.push(copyValue(item, snapshot, depth));
  }
  const left = list.length - copy.length + omitted;
  if (left > 0) copy.push(omission(`[+${left} items]`, snapshot));
  return copy;
}

function omission(marker: string, snapshot: Snapshot): string {
  snapshot.isWhole = false;
  return snapshot.charge(marker);
}

function tooDeep(value: object, snapshot: Snapshot): string {
  snapshot.isWhole = false;
  const size = Array.isArray(value) ? `${value.length} items` : `${snapshot.keysOf(value).length} keys`;
  return snapshot.text(isError(value) ? `${labelOf(value)} too deep` : `[too deep: +${size}]`);
}
