import { describePrimitive } from '../errors/describe.js';
import { isError, isObject, isPlainObject, put, read, unreadable } from '../errors/probe.js';
import type { Allowance } from './allowance.js';
import { SMALLEST } from './options.js';
import { hideItems, hidesField, type Slot } from './redact/fields.js';
import { HiddenValues } from './redact/hidden-values.js';
import { isStatementUnder } from './redact/neighbours.js';
import { OFF, type Redactor } from './redact/redactor.js';
import { REDACTED } from './redact/spans.js';
import type { ErrorNode, Json, JsonObject } from './report.js';
import { Excerpt, labelOf, viewOf } from './view.js';

export type ErrorCopier = (error: Error, snapshot: Snapshot, depth: number, key?: string) => ErrorNode;

/** No character that is charged takes more than this many bytes of JSON: `\u0000`. */
export const MAX_BYTES_PER_CHARACTER = 6;
const SCALAR_COST = 5;
const MAX_KEY_LENGTH = 256;

/**
 * Copies values into plain, redacted data. Output is charged as it is made, which bounds the work too.
 * `depth` is 0 for a field of the report, and each field has an allowance of its own.
 */
export class Snapshot {
  readonly limits: Allowance;
  redactor: Redactor;
  readonly hidden = new HiddenValues();
  /** Every text that was copied. */
  readonly texts: string[] = [];
  /** Roughly the characters of JSON so far. */
  spent = 0;
  /** Members of aggregates so far. */
  members = 0;
  /** The objects that are being copied: to meet one again is a cycle. */
  readonly ancestors: unknown[] = [];

  readonly #copyError: ErrorCopier;
  #fieldEnd = 0;
  /** Listing a million keys is slow, and the same object may turn up many times. */
  #keysOfLargeObjects: Map<object, string[]> | undefined;

  constructor(limits: Allowance, redactor: Redactor, copyError: ErrorCopier) {
    this.limits = limits;
    this.redactor = redactor;
    this.#copyError = copyError;
  }

  /** Whether to stop adding at this depth. Once it is so at depth 0, the attempt has failed. */
  isFull(depth: number): boolean {
    return this.spent > this.limits.bytes || (depth > 0 && this.spent > this.#fieldEnd);
  }

  /** How long the next string may be. */
  room(depth: number): number {
    const left = depth === 0 ? this.limits.field : this.#fieldEnd - this.spent;
    return Math.max(SMALLEST.stringLength, Math.min(this.limits.stringLength, left));
  }

  text(text: string, depth: number, limit = this.room(depth)): string {
    return this.charge(this.redactor.cleanPart(text, limit, this.hidden));
  }

  charge(text: string): string {
    this.texts.push(text);
    this.spent += text.length + 3;
    return text;
  }

  value(value: unknown, depth: number, slot?: Slot): Json {
    if (typeof value === 'string') {
      const isStatement = isStatementUnder(slot?.key, value);
      return this.charge(this.redactor.cleanPart(value, this.room(depth), this.hidden, isStatement));
    }
    if (depth === 0) this.#fieldEnd = this.spent + this.limits.field;
    this.spent += SCALAR_COST;
    if (value === undefined || value === null) return null;
    if (typeof value === 'boolean') return value;
    // Adding zero turns -0, which JSON does not have, into 0.
    if (typeof value === 'number' && Number.isFinite(value))
      return this.redactor.hidesNumber(value) ? REDACTED : value + 0;
    if (!isObject(value)) return this.text(describePrimitive(value), depth);
    if (this.ancestors.includes(value)) return this.charge('[circular]');

    const height = this.ancestors.length;
    try {
      return this.#object(value, depth + 1, slot);
    } catch (failure) {
      return this.text(unreadable(failure), depth);
    } finally {
      this.ancestors.length = height;
    }
  }

  /** Copies the values under `keys`, which lie at `depth`. */
  entries(
    holder: object,
    keys: readonly string[],
    depth: number,
    holderKey?: string,
    omitted = 0,
  ): JsonObject {
    const copy: JsonObject = {};
    let index = 0;
    for (; index < keys.length && index < this.limits.items && !this.isFull(depth); index++) {
      const key = keys[index] as string;
      const value = read(holder, key);
      const shownKey = this.text(key, depth, Math.min(MAX_KEY_LENGTH, this.room(0)));
      if (value === undefined) continue;
      const slot = { holder, key };
      const isSecret =
        this.redactor.enabled && hidesField(slot, value, holderKey, this.redactor.names, this.hidden);
      put(
        copy,
        shownKey !== key && Object.hasOwn(copy, shownKey)
          ? OFF.cleanPart(`${index} ${shownKey}`, this.room(0))
          : shownKey,
        isSecret ? this.charge(REDACTED) : this.value(value, depth, slot),
      );
    }
    const left = keys.length - index + omitted;
    if (left > 0) copy['…'] = this.charge(`[+${left} keys]`);
    return copy;
  }

  /** The enumerable keys, or else those of all its own that pass `choose`. */
  keysOf(value: object, choose?: (key: string) => boolean): string[] {
    const keys =
      this.#keysOfLargeObjects?.get(value) ??
      (choose ? Object.getOwnPropertyNames(value).filter(choose) : Object.keys(value));
    if (keys.length > this.limits.items) {
      this.#keysOfLargeObjects ??= new Map();
      this.#keysOfLargeObjects.set(value, keys);
    }
    return keys;
  }

  #object(value: object, depth: number, slot: Slot | undefined): Json {
    if (isError(value)) {
      if (depth >= this.limits.depth) return this.#tooDeep(value, depth);
      return this.#copyError(value, this, depth, slot?.key) as unknown as JsonObject;
    }
    this.ancestors.push(value);
    const view = Array.isArray(value) ? value : viewOf(value, this.limits.items);
    if (!isObject(view)) return this.value(view, depth - 1);
    if (depth >= this.limits.depth) return this.#tooDeep(value, depth);

    const [shown, omitted] = view instanceof Excerpt ? [view.shown, view.omitted] : [view, 0];
    if (Array.isArray(shown)) return this.#items(shown, depth, slot, omitted);
    // What `toJSON` gave is not asked for its own `toJSON`, which could go on for ever, but it may need a view.
    if (shown !== value && !isPlainObject(shown)) return this.value(shown, depth, slot);
    const keys = this.keysOf(shown);
    if (keys.length === 0 && !isPlainObject(shown)) return this.text(labelOf(shown), depth);
    return this.entries(shown, keys, depth, slot?.key, omitted);
  }

  #items(list: unknown[], depth: number, slot: Slot | undefined, omitted: number): Json[] {
    // No item is charged less than three characters.
    const count = Math.min(list.length, this.limits.items, (this.#fieldEnd - this.spent) / 3 + 1);
    const first: unknown[] = [];
    while (first.length < count) first.push(read(list, first.length));
    const { enabled, names } = this.redactor;
    const copy: Json[] = [];
    for (const item of enabled ? hideItems(first, slot, names, this.hidden) : first) {
      if (this.isFull(depth)) break;
      copy.push(this.value(item, depth));
    }
    const left = list.length - copy.length + omitted;
    if (left > 0) copy.push(this.charge(`[+${left} items]`));
    return copy;
  }

  #tooDeep(value: object, depth: number): string {
    const size = Array.isArray(value) ? `${value.length} items` : `${this.keysOf(value).length} keys`;
    return this.text(isError(value) ? `${labelOf(value)} too deep` : `[too deep: +${size}]`, depth);
  }
}
