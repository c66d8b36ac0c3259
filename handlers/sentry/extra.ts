// A report's data as Sentry's `extra` and `tags`, in the form that Sentry keeps whole.
import type { Json, JsonObject } from 'errhub';
import { truncate } from '../vendors/event.js';

/** Sentry trims each value in `extra` at 16,384 bytes. */
const MAX_VALUE_BYTES = 16_000;
/** A character takes at most six bytes in JSON. */
const TEXT_PIECES = /.{1,2600}/gsu;
const MAX_TAG_LENGTH = 200;
/** Sentry removes or overwrites these tags. */
const RESERVED_TAGS = ['user', 'release', 'dist', 'filename', 'function', 'environment', 'server_name'];

type Entry<T> = [key: string, value: T];

/** A value that is too large is spread over several keys, such as `order.items[3]`. */
export function toExtra(values: JsonObject): JsonObject {
  return withUniqueKeys(Object.entries(values).flatMap(spread));
}

/** It never turns a structure into text: Sentry's scrubber would then filter all of it for one "auth". */
function spread([key, value]: Entry<Json>): Entry<Json>[] {
  if (fits(JSON.stringify(value))) return [[key, value]];
  const parts = typeof value === 'string' ? value.match(TEXT_PIECES) : value;
  return Object.entries(parts as JsonObject).flatMap(([name, part]) =>
    spread([Array.isArray(parts) ? `${key}[${name}]` : `${key}.${name}`, part]),
  );
}

/** `encodeURI` writes a byte as one character or as `%XX`. Jest's jsdom has no TextEncoder. */
function fits(json: string): boolean {
  return json.length * 3 <= MAX_VALUE_BYTES || encodeURI(json).replace(/%../g, '.').length <= MAX_VALUE_BYTES;
}

export function toTags(tags: Record<string, string>): Record<string, string> {
  return withUniqueKeys(Object.entries(tags).map(([key, value]) => [toTagKey(key), toTagValue(value)]));
}

function toTagKey(key: string): string {
  const legal = key.replaceAll(' ', '-').replace(/[^\w.:-]/gu, '_');
  return legal === '' || RESERVED_TAGS.includes(legal) ? `tag.${legal}` : legal.slice(0, MAX_TAG_LENGTH);
}

/** Sentry refuses a value that is too long, is blank or has a line break. */
function toTagValue(value: string): string {
  return value.trim() === '' ? '(empty)' : truncate(value.replace(/[\r\n]+/g, ' '), MAX_TAG_LENGTH);
}

/** Keys that have come out alike are numbered. */
function withUniqueKeys<T>(entries: Entry<T>[]): Record<string, T> {
  const unique = new Map<string, T>();
  for (const [key, value] of entries) {
    let name = key;
    for (let count = 2; unique.has(name); count++) name = `${key.slice(0, MAX_TAG_LENGTH - 8)}_${count}`;
    unique.set(name, value);
  }
  return Object.fromEntries(unique);
}

/** The SDK turns what lies below depth 3 into "[Object]", unless it bears one of these marks: 8 and 9 know the first. */
export function atFullDepth(values: JsonObject): JsonObject {
  for (const value of Object.values(values)) {
    if (typeof value !== 'object' || value === null) continue;
    for (const flag of ['__sentry_skip_normalization__', Symbol.for('sentry.skipNormalization')]) {
      if (!(flag in value)) Object.defineProperty(value, flag, { value: true });
    }
  }
  return values;
}

/** Sentry's scrubber replaces a whole text with "[Filtered]" if one of these words is in it. */
const SCRUBBED_WORDS = /passw(?:or)?d|secret|api_?key|auth|credentials|mysql_pwd|private_?key|token/i;
const REDACTED_PARAMETER = /(?<=[?&])[\w.%-]+=(?=\[redacted\])/g;

/** `?page=2&token=[redacted]` becomes `?page=2&[redacted]`, so that a secret which is gone does not cost its URL. */
export function withoutSecretNames(values: JsonObject): JsonObject {
  const json = JSON.stringify(values);
  const changed = json.replace(REDACTED_PARAMETER, (name) => (SCRUBBED_WORDS.test(name) ? '' : name));
  return changed === json ? values : JSON.parse(changed);
}
