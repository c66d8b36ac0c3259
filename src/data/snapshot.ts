import { byteLength } from '../internal/engine.js';
import { MARKER_LENGTH, partToScan, redactAndTruncate, type Span } from '../internal/truncate.js';
import type { Field, Redaction, TextKind } from '../redact/redaction.js';

/** How large a report may be. Every cut is marked with how much went. */
export interface Limits {
  /** Errors in one chain of causes; the outermost and the root always stay. Default: 100. */
  links: number;
  /** Members of an aggregate, items of a list, keys of an object. Default: 100. */
  items: number;
  /** Levels of nesting. Default: 8. */
  depth: number;
  /** Characters of a string. Default: 8,192. */
  stringLength: number;
  /** Bytes of the whole report as JSON. Default: 256 KiB. */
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

/** A field of this many bytes stays whole, however large those before it are. */
export const SMALL_FIELD_BYTES = 512;
/** A part gets at least this many bytes, even if later parts must then be left out. */
const MIN_PART_BYTES = 64;
/** The report's own keys, id and time, and the markers that a full report still needs. */
const OVERHEAD = 900;

const NEEDS_ESCAPE = /[^ !#-[\]-~]/;

/**
 * One pass over an error and its context. Output is charged as it is made, in bytes of JSON, which bounds the work too.
 * Each part gets a share of the room that is left, so that large parts give way and small ones stay whole.
 */
export class Snapshot {
  readonly limits: Limits;
  readonly redaction: Redaction;
  /** The objects that are being copied: to meet one again is a cycle. */
  readonly ancestors: unknown[] = [];
  /** Copies an error that lies within a value. It is handed in, as errors in turn hold values. */
  readonly copyError: ErrorCopier;
  /** The bytes that the present part has left. It may overdraw them by a marker. */
  bytesLeft: number;
  /** Whether no key, item or level of a value has been left out. */
  isComplete = true;
  #textKind: TextKind = 'text';
  /** Listing a million keys is slow, and the same object may turn up many times. */
  #keysOfLargeObjects: Map<object, string[]> | undefined;

  constructor(limits: Limits, redaction: Redaction, copyError: ErrorCopier) {
    this.limits = limits;
    this.redaction = redaction;
    this.copyError = copyError;
    this.bytesLeft = limits.bytes - OVERHEAD;
  }

  /** Runs `copy` with a `share` of the room that is left after `least` bytes for each of `later` more parts. */
  withShare<T>(laterParts: number, minBytes: number, copy: () => T, share = 1 / 2): T {
    const { bytesLeft: left } = this;
    if (laterParts === 0) return copy();
    const fairShare = Math.min(minBytes, left / (laterParts + 1));
    return this.withBudget(Math.max(fairShare, (left - laterParts * minBytes) * share, MIN_PART_BYTES), copy);
  }

  /** Runs `copy` with at most `room` bytes. What it does not use stays available. */
  withBudget<T>(maxBytes: number, copy: () => T): T {
    const reserved = Math.max(0, Math.ceil(this.bytesLeft - maxBytes));
    this.bytesLeft -= reserved;
    try {
      return copy();
    } finally {
      this.bytesLeft += reserved;
    }
  }

  /** Runs `copy` with the redaction rules of `place` for all its texts. */
  inTextKind<T>(kind: TextKind, copy: () => T): T {
    this.#textKind = kind;
    try {
      return copy();
    } finally {
      this.#textKind = 'text';
    }
  }

  /** How long the next string may be. */
  get maxStringLength(): number {
    return Math.max(MIN_LIMITS.stringLength, Math.min(this.limits.stringLength, this.bytesLeft));
  }

  /** What to hide in as much of a text as `limit` characters can show. The work depends on the limit, not the text. */
  findSecrets(text: string, limit: number, kind = this.#textKind, key?: string): Span[] {
    return this.redaction.find(partToScan(text, limit), kind, key);
  }

  /** A text, redacted, cut and charged. */
  text(text: string, kind = this.#textKind, key?: string, limit = this.maxStringLength): string {
    return this.truncate(text, this.findSecrets(text, limit, kind, key), limit);
  }

  /** A text without `spans`, in at most `limit` characters and the bytes that are left. It is charged. */
  truncate(text: string, spans: Span[], limit: number): string {
    const allowed = Math.max(this.bytesLeft, MIN_LIMITS.stringLength) + 3;
    for (let length = limit; ; ) {
      const result = redactAndTruncate(text, spans, length);
      const bytes = bytesOf(result);
      if (bytes <= allowed || length <= MARKER_LENGTH) {
        this.bytesLeft -= bytes;
        return result;
      }
      length = Math.max(MARKER_LENGTH, Math.floor((Math.min(length, result.length) * allowed) / bytes) - 1);
    }
  }

  /** Charges a text of errhub's own. */
  charge(text: string): string {
    this.bytesLeft -= text.length + 3;
    return text;
  }

  /** The enumerable keys, or else those of all its own that pass `choose`. */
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

/** The bytes that a text takes in JSON, with its quotes and the comma or colon after it. */
export function bytesOf(text: string): number {
  return NEEDS_ESCAPE.test(text) ? byteLength(JSON.stringify(text)) + 1 : text.length + 3;
}

/** What survives `JSON.stringify` and `JSON.parse` unchanged. */
export type Json = string | number | boolean | null | Json[] | JsonObject;

export interface JsonObject {
  [key: string]: Json;
}
