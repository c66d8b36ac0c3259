// Secrets that are known by their very text: the program's `values`, and the copies of what one report has hidden.

import { isArray, isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';
import { REDACTED, type Span, TRUNCATION_MARKER } from '../internal/truncate.js';
import { isSecret, type KeyClassifier, type Matcher, type Sensitivity } from './key-names.js';
import { decodeBasicAuth } from './patterns.js';
import { couldBeSecret, isDistinctive, looksRandom } from './values.js';

/** These bound the search for secrets, and the later search for each of them. */
const MAX_SECRETS = 200;
const MAX_VISITS = 5000;
const MAX_DEPTH = 4;
const MAX_LENGTH = 8192;
/** A long value is known by its start, since whoever quotes it may cut it short. */
const HEAD_LENGTH = 60;
/** Fewer characters of a secret's start give nothing away. */
const MIN_TRUNCATED_LENGTH = 4;
/** A longer value is a document, which is slow to encode and has no place in a URL. */
const MAX_IN_URL = 2048;

/** Tells whether a copy that lies between two places of a text counts. */
type MatchFilter = (text: string, start: number, end: number) => boolean;

const ANYWHERE: MatchFilter = () => true;
const AS_TOKEN: MatchFilter = (text, start, end) =>
  !/(?<!%[\dA-F]|%|\\)[a-z\d]$/i.test(text.slice(Math.max(0, start - 3), start)) &&
  !/[a-z\d]/i.test(text.charAt(end));
const IN_QUOTES: MatchFilter = (text, start, end) =>
  (/["'`(]/.test(text.charAt(start - 1)) && /^\\?["'`)]/.test(text.slice(end, end + 2))) ||
  (text.endsWith('value: ', start) && !/\w/.test(text.charAt(end)));

/** The secrets of one report, or of the environment. */
export class KnownSecrets {
  /** Each spelling of each secret, and where a copy of it counts. */
  readonly #secrets = new Map<string, MatchFilter>();
  #count = 0;
  #visits = 0;
  /** Finds the start of any of them. Once the search has begun, no more are added. */
  #anyStart: { test(text: string): boolean } | undefined;

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  /** Notes a secret whose copies are to be hidden. One that a validator `isRefused` may be short, and counts only in quotes. */
  add(secret: string, sensitivity: Sensitivity, classify: KeyClassifier, isRejected = false): void {
    if (
      this.#anyStart ||
      this.#count >= MAX_SECRETS ||
      this.#secrets.has(secret) ||
      secret.includes(REDACTED)
    )
      return;
    const text = secret.slice(0, MAX_LENGTH);
    const isRandom = looksRandom(text);
    if (
      !isRandom &&
      (sensitivity === 'parameter' || !(isDistinctive(text) || isRejected) || !couldBeSecret(text))
    )
      return;
    this.#count++;
    // A long random text cannot be part of an innocent word, so it needs no boundaries.
    const accepts = isRandom && text.length >= 12 ? ANYWHERE : isDistinctive(text) ? AS_TOKEN : IN_QUOTES;
    for (const encoding of encodingsOf(text)) this.#secrets.set(encoding, accepts);
    if (/[ =]/.test(text)) this.#addParts(text, classify);
  }

  /** The credential in `Bearer abc`, and the session among `sid=abc; theme=dark`. */
  #addParts(text: string, classify: KeyClassifier): void {
    const [, scheme, credential = ''] = /^([a-z]{3,12}) ([^\s,]+)$/i.exec(text) ?? [];
    this.add(credential, scheme === 'Bearer' ? 'secret' : 'parameter', classify);
    const login = scheme === 'Basic' && decodeBasicAuth(credential);
    if (login) this.add(login.slice(login.indexOf(':') + 1), 'secret', classify);
    for (const [, name = '', value = ''] of text.matchAll(/(?:^|[;,&] ?)([\w.-]{1,64})="?([^\s;,&"]+)/g)) {
      const sensitivity = classify(name, true);
      if (isSecret(sensitivity, value)) this.add(value, sensitivity, classify);
    }
  }

  /** Adds a value that is a secret by `verdict`, or else the secrets among its fields. */
  search(value: unknown, sensitivity: Sensitivity, classify: KeyClassifier, depth = 0): void {
    const isSecretValue = sensitivity !== 'harmless';
    if (isSecretValue && (typeof value === 'string' || typeof value === 'number'))
      this.add(String(value), sensitivity, classify);
    for (const [key, item] of this.#entriesOf(value, depth)) {
      const keySensitivity = classify(key, isSecretValue);
      const inherits = isSecretValue && (isArray(value) || key === 'value' || key === 'key');
      // In `secrets: { stripe: … }` the inner key names an owner, so its value counts if it looks random.
      const otherwise = sensitivity === 'plural' ? 'parameter' : 'harmless';
      this.search(
        item,
        inherits ? sensitivity : isSecret(keySensitivity, item) ? keySensitivity : otherwise,
        classify,
        depth + 1,
      );
    }
  }

  find(text: string, spans: Span[]): void {
    if (this.isEmpty) return;
    this.#anyStart ??= this.#secrets.size < 10 ? { test: () => true } : anyStartOf([...this.#secrets.keys()]);
    if (this.#anyStart.test(text) || text.includes(TRUNCATION_MARKER))
      for (const [secret, accepts] of this.#secrets) findString(secret, text, spans, accepts);
  }

  #entriesOf(value: unknown, depth: number): [string, unknown][] {
    if (!isObject(value) || depth >= MAX_DEPTH || this.#visits >= MAX_VISITS) return [];
    const entries = safeCall((): [string, unknown][] => {
      if (safeGet(value, Symbol.toStringTag) === 'Headers')
        return [...(value as Headers)].slice(0, MAX_SECRETS);
      if (isArray(value)) return Object.entries(value.slice(0, MAX_SECRETS));
      const keys =
        ArrayBuffer.isView(value) || (depth > 0 && !isPlainObject(value)) ? [] : Object.keys(value);
      // The keys that are not visited took time to list too.
      this.#visits += keys.length / MAX_SECRETS;
      return keys.slice(0, MAX_SECRETS).map((key) => [key, safeGet(value, key)]);
    }, []);
    this.#visits += entries.length + 1;
    return entries;
  }
}

/** For many secrets, one pattern is worth its compiling. */
function anyStartOf(secrets: string[]): RegExp {
  return new RegExp(
    [...new Set(secrets.map((secret) => secret.slice(0, 8).replace(/\W/g, '\\$&')))].join('|'),
  );
}

/** The patterns among `values` must be global. */
export function findValues(values: readonly Matcher[], text: string, spans: Span[]): void {
  for (const value of values) {
    if (typeof value === 'string') findString(value, text, spans, ANYWHERE);
    else if (text.search(value) !== -1) {
      for (const { 0: match, index } of text.matchAll(value))
        if (match !== '') spans.push([index, index + match.length]);
    }
  }
}

function findString(value: string, text: string, spans: Span[], accepts: MatchFilter): void {
  findTruncated(value, text, spans);
  if (text.length < Math.min(value.length, HEAD_LENGTH)) return;
  const head = value.slice(0, HEAD_LENGTH);
  for (let start = text.indexOf(head), end = 0; start !== -1; start = text.indexOf(head, end)) {
    for (end = start + head.length; end - start < value.length && text[end] === value[end - start]; ) end++;
    if (accepts(text, start, end)) spans.push([start, end]);
  }
}

/** A breadcrumb, or a page's report, was cut before all secrets were known. It may end in the start of one. */
function findTruncated(value: string, text: string, spans: Span[]): void {
  const end = text.lastIndexOf(TRUNCATION_MARKER);
  for (let start = Math.max(0, end - HEAD_LENGTH); start <= end - MIN_TRUNCATED_LENGTH; start++) {
    if (text[start] === value[0] && value.startsWith(text.slice(start, end))) spans.push([start, end]);
  }
}

/** A value as it is, and as it reads in JSON text, in SQL and in a URL. */
export function encodingsOf(value: string): string[] {
  if (!/[^\w.-]/.test(value)) return [value];
  const encodings = [value, JSON.stringify(value).slice(1, -1), value.replaceAll("'", "''")];
  if (value.length > MAX_IN_URL) return [...new Set(encodings)];
  try {
    const inForm = new URLSearchParams({ v: value }).toString().slice(2);
    encodings.push(encodeURIComponent(value), encodeURI(value), inForm);
    encodings.push(decodeURIComponent(value));
  } catch {
    // Half a surrogate pair cannot be encoded, and a stray percent sign cannot be decoded.
  }
  return [...new Set(encodings)];
}
