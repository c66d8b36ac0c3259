// Copies any value into plain, redacted data.
import { describePrimitive } from '../errors/describe.js';
import { isError, isObject, isPlainObject, put, read, unreadable } from '../errors/probe.js';
import { hideItems, hidesField, type Slot } from './redact/fields.js';
import { isStatementUnder } from './redact/neighbours.js';
import { OFF } from './redact/redactor.js';
import { REDACTED } from './redact/spans.js';
import type { Json, JsonObject } from './report.js';
import type { Snapshot } from './snapshot.js';
import { Excerpt, labelOf, viewOf } from './view.js';

const SCALAR_COST = 5;
const MAX_KEY_LENGTH = 256;

export function copyValue(value: unknown, snapshot: Snapshot, depth: number, slot?: Slot): Json {
  if (typeof value === 'string') {
    const isStatement = isStatementUnder(slot?.key, value);
    return snapshot.charge(
      snapshot.redactor.cleanPart(value, snapshot.room(depth), snapshot.hidden, isStatement),
    );
  }
  if (depth === 0) snapshot.startField();
  snapshot.spent += SCALAR_COST;
  if (value === undefined || value === null) return null;
  if (typeof value === 'boolean') return value;
  // Adding zero turns -0, which JSON does not have, into 0.
  if (typeof value === 'number' && Number.isFinite(value))
    return snapshot.redactor.hidesNumber(value) ? REDACTED : value + 0;
  if (!isObject(value)) return snapshot.text(describePrimitive(value), depth);
  if (snapshot.ancestors.includes(value)) return snapshot.charge('[circular]');

  const height = snapshot.ancestors.length;
  try {
    return copyObject(value, snapshot, depth + 1, slot);
  } catch (failure) {
    return snapshot.text(unreadable(failure), depth);
  } finally {
    snapshot.ancestors.length = height;
  }
}

/** Copies the values under `keys`, which lie at `depth`. */
export function copyEntries(
  holder: object,
  keys: readonly string[],
  snapshot: Snapshot,
  depth: number,
  holderKey?: string,
  omitted = 0,
): JsonObject {
  const copy: JsonObject = {};
  let index = 0;
  for (; index < keys.length && index < snapshot.limits.items && !snapshot.isFull(depth); index++) {
    const key = keys[index] as string;
    const value = read(holder, key);
    const shownKey = snapshot.text(key, depth, Math.min(MAX_KEY_LENGTH, snapshot.room(0)));
    if (value === undefined) continue;
    const slot = { holder, key };
    const isSecret =
      snapshot.redactor.enabled &&
      hidesField(slot, value, holderKey, snapshot.redactor.names, snapshot.hidden);
    // Two keys may read the same once they are redacted or cut.
    const isTaken = shownKey !== key && Object.hasOwn(copy, shownKey);
    const freeKey = isTaken ? OFF.cleanPart(`${index} ${shownKey}`, snapshot.room(0)) : shownKey;
    put(copy, freeKey, isSecret ? snapshot.charge(REDACTED) : copyValue(value, snapshot, depth, slot));
  }
  const left = keys.length - index + omitted;
  if (left > 0) copy['…'] = snapshot.charge(`[+${left} keys]`);
  return copy;
}

function copyObject(value: object, snapshot: Snapshot, depth: number, slot: Slot | undefined): Json {
  if (isError(value)) {
    if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot, depth);
    return snapshot.copyError(value, snapshot, depth, slot?.key) as unknown as JsonObject;
  }
  snapshot.ancestors.push(value);
  const view = Array.isArray(value) ? value : viewOf(value, snapshot.limits.items);
  if (!isObject(view)) return copyValue(view, snapshot, depth - 1);
  if (depth >= snapshot.limits.depth) return tooDeep(value, snapshot, depth);

  const [shown, omitted] = view instanceof Excerpt ? [view.shown, view.omitted] : [view, 0];
  if (Array.isArray(shown)) return copyItems(shown, snapshot, depth, slot, omitted);
  // What `toJSON` gave is not asked for its own `toJSON`, which could go on for ever, but it may need a view.
  if (shown !== value && !isPlainObject(shown)) return copyValue(shown, snapshot, depth, slot);
  const keys = snapshot.keysOf(shown);
  if (keys.length === 0 && !isPlainObject(shown)) return snapshot.text(labelOf(shown), depth);
  return copyEntries(shown, keys, snapshot, depth, slot?.key, omitted);
}

function copyItems(
  list: unknown[],
  snapshot: Snapshot,
  depth: number,
  slot: Slot | undefined,
  omitted: number,
): Json[] {
  // No item is charged less than three characters.
  const count = Math.min(list.length, snapshot.limits.items, snapshot.leftInField() / 3 + 1);
  const first: unknown[] = [];
  while (first.length < count) first.push(read(list, first.length));
  const { enabled, names } = snapshot.redactor;
  const copy: Json[] = [];
  for (const item of enabled ? hideItems(first, slot, names, snapshot.hidden) : first) {
    if (snapshot.isFull(depth)) break;
    copy.push(copyValue(item, snapshot, depth));
  }
  const left = list.length - copy.length + omitted;
  if (left > 0) copy.push(snapshot.charge(`[+${left} items]`));
  return copy;
}

function tooDeep(value: object, snapshot: Snapshot, depth: number): string {
  const size = Array.isArray(value) ? `${value.length} items` : `${snapshot.keysOf(value).length} keys`;
  return snapshot.text(isError(value) ? `${labelOf(value)} too deep` : `[too deep: +${size}]`, depth);
}
