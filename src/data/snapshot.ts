import { byteLength } from '../internal/engine.js';
import { MARKER_LENGTH, partToScan, redactAndTruncate, type Span } from '../internal/truncate.js';
import type { Field, Redaction, TextKind } from '../redact/redaction.js';

/**
 * The size limits of a report. Anything that exceeds a limit is truncated, and a marker such as `[+50 items]`
 * shows how much was removed.
 *
 * @example
 * const report = toReport(error, {}, { limits: { depth: 4, stringLength: 1000 } });
 */
export interface Limits {
  /**
   * The maximum number of errors in one cause chain, from 3 to 1,000. The outermost error and the root cause
   * are always kept. Default: 100.
   */
  links: number;
  /**
   * The maximum number of items in an array, keys in an object, or errors in an `AggregateError`. Must be at
   * least 1. Default: 100.
   */
  items: number;
  /** The maximum nesting depth of objects and arrays, from 1 to 100. Default: 8. */
  depth: number;
  /** The maximum number of characters in one string. Must be at least 32. Default: 8,192. */
  stringLength: number;
  /** The maximum size of the whole report as JSON, in bytes. Must be at least 4,096. Default: 256 KiB. */
  bytes: number;
}

export const DEFAULT_LIMITS: Limits = {
  links: 100,
  items: 100,
  depth: 8,
  stringLength: 8192,
  bytes: 256 * 1024,
};
export const MIN_LIMITS: Limits = { links: 3, items: 1, depth: 1, stringLength: 32, bytes: 4096 };

export type ErrorCopier = (error: Error, snapshot: Snapshot, depth: number, field?: Field) => object | string;

/**
 * The number of bytes reserved for each field that has not been copied yet, so that a large field does not
 * cause the small fields after it to be truncated.
 */
export const SMALL_FIELD_BYTES = 512;
/**
 * The minimum byte budget for one part of a report, such as a field or a cause. A part gets this much even if
 * later parts must then be omitted.
 */
const MIN_PART_BYTES = 64;
/** The bytes reserved for the fixed parts of a report: its keys, id, timestamp and truncation markers. */
const OVERHEAD = 900;

/** Matches a string that takes one byte per character in JSON: printable ASCII without `"` and `\`. */
const PLAIN_ASCII = /^[ !#-[\]-~]*$/;

/**
 * Holds the state for copying an error and its context into a report: the size limits, the redaction rules
 * and the remaining byte budget.
 *
 * The JSON size of each copied value is subtracted from the budget immediately, which also limits the time
 * spent on huge values. Each part of the report gets only a share of the remaining bytes, so large parts are
 * truncated and small parts stay complete.
 */
export class Snapshot {
  readonly limits: Limits;
  readonly redaction: Redaction;
  /** The objects that enclose the value being copied. This list is used to detect circular references. */
  readonly ancestors: unknown[] = [];
  /**
   * Copies an Error that is nested inside a value. The caller supplies this function to avoid a circular
   * import, because the code that copies errors depends on the code that copies values.
   */
  readonly copyError: ErrorCopier;
  /**
   * The remaining byte budget for the part of the report that is being copied. The number can become slightly
   * negative, because truncation markers are always written.
   */
  bytesLeft: number;
  /** Becomes false when a key, an array item or a nesting level is omitted because of a limit. */
  isComplete = true;
  /** The message of each error that was already searched for secrets, and the ranges that were found. */
  readonly scannedMessages = new Map<unknown, { text: string; spans: Span[] }>();
  #textKind: TextKind = 'text';
  /**
   * Caches the keys of large objects. Listing them is slow, and a report may contain the same object often.
   */
  #keysOfLargeObjects: Map<object, string[]> | undefined;

  constructor(limits: Limits, redaction: Redaction, copyError: ErrorCopier) {
    this.limits = limits;
    this.redaction = redaction;
    this.copyError = copyError;
    this.bytesLeft = limits.bytes - OVERHEAD;
  }

  /**
   * Runs `copy` with only a part of the bytes that are left under the report's size limit, so that later
   * parts of the report still fit.
   *
   * @param laterParts - How many parts will be copied after this one.
   * @param minBytes - The number of bytes to reserve for each later part.
   * @param share - The fraction of the unreserved bytes that `copy` may use.
   */
  withShare<T>(laterParts: number, minBytes: number, copy: () => T, share = 1 / 2): T {
    const { bytesLeft: left } = this;
    if (laterParts === 0) return copy();
    const fairShare = Math.min(minBytes, left / (laterParts + 1));
    return this.withBudget(Math.max(fairShare, (left - laterParts * minBytes) * share, MIN_PART_BYTES), copy);
  }

  /** Runs `copy` with a budget of at most `maxBytes`. Unused bytes remain available afterwards. */
  withBudget<T>(maxBytes: number, copy: () => T): T {
    const reserved = Math.max(0, Math.ceil(this.bytesLeft - maxBytes));
    this.bytesLeft -= reserved;
    try {
      return copy();
    } finally {
      this.bytesLeft += reserved;
    }
  }

  /** Runs `copy`, and redacts every string that it copies with the rules for the given {@link TextKind}. */
  inTextKind<T>(kind: TextKind, copy: () => T): T {
    this.#textKind = kind;
    try {
      return copy();
    } finally {
      this.#textKind = 'text';
    }
  }

  /** The maximum length of the next string, based on `limits.stringLength` and the remaining bytes. */
  get maxStringLength(): number {
    return Math.max(MIN_LIMITS.stringLength, Math.min(this.limits.stringLength, this.bytesLeft));
  }

  /**
   * Returns the ranges of `text` that must be redacted. Only the first `limit` characters and a short
   * lookahead are scanned, so a huge string is not slow.
   */
  findSecrets(text: string, limit: number, kind = this.#textKind, key?: string): Span[] {
    return this.redaction.find(partToScan(text, limit), kind, key);
  }

  /** Returns `text` redacted and truncated, and subtracts its size from the byte budget. */
  text(text: string, kind = this.#textKind, key?: string, limit = this.maxStringLength): string {
    return this.truncate(text, this.findSecrets(text, limit, kind, key), limit);
  }

  /**
   * Replaces the ranges in `spans` with `[redacted]`, and truncates the result to fit both `limit` characters
   * and the remaining bytes. Subtracts the size of the result from the byte budget.
   */
  truncate(text: string, spans: Span[], limit: number): string {
    const size = text.length + 3;
    // A fast path: most strings are short, have no secret and need no escaping.
    if (spans.length === 0 && text.length <= limit && size <= this.bytesLeft && PLAIN_ASCII.test(text)) {
      this.bytesLeft -= size;
      return text;
    }
    const allowed = Math.max(this.bytesLeft, MIN_LIMITS.stringLength) + 3;
    for (let length = limit; ; ) {
      const result = redactAndTruncate(text, spans, length);
      const bytes = jsonSizeOf(result);
      if (bytes <= allowed || length <= MARKER_LENGTH) {
        this.bytesLeft -= bytes;
        return result;
      }
      length = Math.max(MARKER_LENGTH, Math.floor((Math.min(length, result.length) * allowed) / bytes) - 1);
    }
  }

  /**
   * Subtracts the size of `text` from the byte budget, and returns `text` unchanged. Use this for short
   * strings that errhub generates, such as `[circular]`, which need no redaction or escaping.
   */
  countBytes(text: string): string {
    this.bytesLeft -= text.length + 3;
    return text;
  }

  /**
   * Returns the enumerable keys of `value`. With a `filter`, returns all own keys that pass the filter,
   * including non-enumerable ones.
   */
  keysOf(value: object, filter?: (key: string) => boolean): string[] {
    const keys =
      this.#keysOfLargeObjects?.get(value) ??
      (filter ? Object.getOwnPropertyNames(value).filter(filter) : Object.keys(value));
    if (keys.length > this.limits.items) {
      this.#keysOfLargeObjects ??= new Map();
      this.#keysOfLargeObjects.set(value, keys);
    }
    return keys;
  }
}

/** Returns the size of a string in JSON, in bytes, including its quotes and the comma or colon after it. */
export function jsonSizeOf(text: string): number {
  return PLAIN_ASCII.test(text) ? text.length + 3 : byteLength(JSON.stringify(text)) + 1;
}

/** A JSON value: any value that is unchanged after `JSON.stringify` and `JSON.parse`. */
export type Json = string | number | boolean | null | Json[] | JsonObject;

/** A plain object whose values are all {@link Json} values. */
export interface JsonObject {
  [key: string]: Json;
}
