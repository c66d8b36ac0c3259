import type { Allowance } from './allowance.js';
import { SMALLEST } from './options.js';
import { HiddenValues } from './redact/hidden-values.js';
import type { Redactor } from './redact/redactor.js';
import type { ErrorNode } from './report.js';

export type ErrorCopier = (error: Error, snapshot: Snapshot, depth: number, key?: string) => ErrorNode;

/** No character that is charged takes more than this many bytes of JSON: `\u0000`. */
export const MAX_BYTES_PER_CHARACTER = 6;

/**
 * One attempt at a report: what it has spent and hidden so far. Output is charged as it is made, which bounds the work too.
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
  /** Errors hold values, and values may hold errors. */
  readonly copyError: ErrorCopier;

  #fieldEnd = 0;
  /** Listing a million keys is slow, and the same object may turn up many times. */
  #keysOfLargeObjects: Map<object, string[]> | undefined;

  constructor(limits: Allowance, redactor: Redactor, copyError: ErrorCopier) {
    this.limits = limits;
    this.redactor = redactor;
    this.copyError = copyError;
  }

  /** Whether to stop adding at this depth. Once it is so at depth 0, the attempt has failed. */
  isFull(depth: number): boolean {
    return this.spent > this.limits.bytes || (depth > 0 && this.spent > this.#fieldEnd);
  }

  startField(): void {
    this.#fieldEnd = this.spent + this.limits.field;
  }

  /** The characters that the current field has left. */
  leftInField(): number {
    return this.#fieldEnd - this.spent;
  }

  /** How long the next string may be. */
  room(depth: number): number {
    const left = depth === 0 ? this.limits.field : this.leftInField();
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
}
