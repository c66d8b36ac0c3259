// Converts a report's context and tags to Sentry's `extra` and `tags`, in a form that Sentry does not
// truncate or reject.
import type { Json, JsonObject } from 'errhub';
import { truncate } from '../vendors/event.js';

/** The maximum size of one value in `extra`. Sentry truncates each value at 16,384 bytes. */
const MAX_VALUE_BYTES = 16_000;
/**
 * Matches pieces of up to 2,600 characters, to split a long string. A character takes at most six bytes in
 * JSON, so each piece fits in `MAX_VALUE_BYTES`.
 */
const TEXT_PIECES = /.{1,2600}/gsu;
const MAX_TAG_LENGTH = 200;
/** Tag names that Sentry removes or overwrites. errhub adds the prefix `tag.` to these names. */
const RESERVED_TAGS = ['user', 'release', 'dist', 'filename', 'function', 'environment', 'server_name'];

type Entry<T> = [key: string, value: T];

/**
 * Builds the `extra` field of a Sentry event. A value that is too large for Sentry is split over several
 * keys, such as `order.items[3]`.
 */
export function toExtra(values: JsonObject): JsonObject {
  return withUniqueKeys(Object.entries(values).flatMap(spread));
}

/**
 * Splits a value recursively until every part fits Sentry's size limit. Objects are never converted to
 * strings, because Sentry's data scrubber filters out a whole string that contains a word such as "auth".
 */
function spread([key, value]: Entry<Json>): Entry<Json>[] {
  if (fits(JSON.stringify(value))) return [[key, value]];
  const parts = typeof value === 'string' ? value.match(TEXT_PIECES) : value;
  return Object.entries(parts as JsonObject).flatMap(([name, part]) =>
    spread([Array.isArray(parts) ? `${key}[${name}]` : `${key}.${name}`, part]),
  );
}

/**
 * Returns whether `json` is at most `MAX_VALUE_BYTES` long in UTF-8. The bytes are counted with `encodeURI`,
 * which writes each byte as one character or as `%XX`, because Jest's jsdom environment has no `TextEncoder`.
 */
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

/** Makes a tag value valid. Sentry rejects a value that is too long, is blank or contains a line break. */
function toTagValue(value: string): string {
  return value.trim() === '' ? '(empty)' : truncate(value.replace(/[\r\n]+/g, ' '), MAX_TAG_LENGTH);
}

/**
 * Builds an object from `entries`. A repeated key gets a number (`key_2`, `key_3`), so that no value is lost.
 */
function withUniqueKeys<T>(entries: Entry<T>[]): Record<string, T> {
  const unique = new Map<string, T>();
  for (const [key, value] of entries) {
    let name = key;
    for (let count = 2; unique.has(name); count++) name = `${key.slice(0, MAX_TAG_LENGTH - 8)}_${count}`;
    unique.set(name, value);
  }
  return Object.fromEntries(unique);
}

/**
 * Flags each object in `values` so that the Sentry SDK does not normalize it. Normalization replaces data
 * that is nested more than 3 levels deep with "[Object]". Sentry 8 and 9 check the string flag, and the
 * newest versions check the symbol.
 */
export function skipNormalization(values: JsonObject): JsonObject {
  for (const value of Object.values(values)) {
    if (typeof value !== 'object' || value === null) continue;
    for (const flag of ['__sentry_skip_normalization__', Symbol.for('sentry.skipNormalization')]) {
      if (!(flag in value)) Object.defineProperty(value, flag, { value: true });
    }
  }
  return values;
}

/** Matches the words that make Sentry's data scrubber replace a whole string with "[Filtered]". */
const SCRUBBED_WORDS = /passw(?:or)?d|secret|api_?key|auth|credentials|mysql_pwd|private_?key|token/i;
/** Matches the name of a query parameter whose value errhub has redacted: `token=` in `?token=[redacted]`. */
const REDACTED_PARAMETER = /(?<=[?&])[\w.%-]+=(?=\[redacted\])/g;

/**
 * Removes the sensitive names of query parameters whose values are already redacted. For example,
 * `?page=2&token=[redacted]` becomes `?page=2&[redacted]`. Otherwise Sentry's data scrubber would see the
 * word "token" and filter out the whole URL.
 */
export function withoutSecretNames(values: JsonObject): JsonObject {
  const json = JSON.stringify(values);
  const changed = json.replace(REDACTED_PARAMETER, (name) => (SCRUBBED_WORDS.test(name) ? '' : name));
  return changed === json ? values : JSON.parse(changed);
}
