// Searches strings for secrets whose exact value is known. These are the values in the `redact.values`
// option, and the secrets that were found elsewhere in the same report or in environment variables.

import { isArray, isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';
import { REDACTED, type Span, TRUNCATION_MARKER } from '../internal/truncate.js';
import { isSecret, type KeyClassifier, type Matcher, type Sensitivity } from './key-names.js';
import { decodeBasicAuth } from './patterns.js';
import { couldBeSecret, isDistinctive, looksRandom } from './values.js';

/** The next four limits keep it fast to collect secrets from large objects and to search strings for them. */
const MAX_SECRETS = 200;
const MAX_VISITS = 5000;
const MAX_DEPTH = 4;
const MAX_LENGTH = 8192;
/** A long secret is matched by this many leading characters, because a message may quote only its start. */
const HEAD_LENGTH = 60;
/**
 * When truncating a string leaves only the start of a secret, that start is redacted if it has at least this
 * many characters. Fewer characters reveal nothing useful.
 */
const MIN_TRUNCATED_LENGTH = 4;
/**
 * Secrets longer than this are not searched for in URL-encoded form. Encoding them is slow, and they are
 * unlikely to appear in a URL.
 */
const MAX_IN_URL = 2048;

/** Decides from the surrounding characters whether a match at `start`..`end` in `text` should be redacted. */
type MatchFilter = (text: string, start: number, end: number) => boolean;

const ANYWHERE: MatchFilter = () => true;
/** Accepts a match only if it is not part of a longer word. It may follow an escape such as `%20`. */
const AS_TOKEN: MatchFilter = (text, start, end) =>
  !/(?<!%[\dA-F]|%|\\)[a-z\d]$/i.test(text.slice(Math.max(0, start - 3), start)) &&
  !/[a-z\d]/i.test(text.charAt(end));
/**
 * Accepts a match only if it is inside quotes or parentheses, or follows `value: `. Used for short secrets.
 */
const IN_QUOTES: MatchFilter = (text, start, end) =>
  (/["'`(]/.test(text.charAt(start - 1)) && /^\\?["'`)]/.test(text.slice(end, end + 2))) ||
  (text.endsWith('value: ', start) && !/\w/.test(text.charAt(end)));

/**
 * A set of secret values that were found in one report or in the environment variables. The set is used to
 * redact the same values when they appear in other strings, such as an error message.
 */
export class KnownSecrets {
  /**
   * Maps each form of each secret (plain, JSON-escaped, URL-encoded…) to the filter that a match must pass.
   */
  readonly #secrets = new Map<string, MatchFilter>();
  #count = 0;
  #visits = 0;
  /**
   * A quick test for whether a string contains the first characters of any secret. It is built on the first
   * search (`find`) and never updated, so `add` ignores new secrets after that.
   */
  #anyStart: { test(text: string): boolean } | undefined;

  get isEmpty(): boolean {
    return this.#count === 0;
  }

  /**
   * Records a secret, so that `find` can locate it in other strings. Values that could match by chance, such
   * as short words, are ignored.
   *
   * @param isRejected - True if a validator rejected the value. Such a value is recorded even if it is short,
   *   but a short one is matched only inside quotes.
   */
  add(secret: string, sensitivity: Sensitivity, classify: KeyClassifier, isRejected = false): void {
    const isClosed = this.#anyStart !== undefined || this.#count >= MAX_SECRETS;
    if (isClosed || this.#secrets.has(secret) || secret.includes(REDACTED)) return;
    const text = secret.slice(0, MAX_LENGTH);
    const isRandom = looksRandom(text);
    const isRecognizable = sensitivity !== 'parameter' && (isRejected || isDistinctive(text));
    if (!isRandom && !(isRecognizable && couldBeSecret(text))) return;
    this.#count++;
    // A long random string cannot be part of an ordinary word, so it is matched without word boundaries.
    const accepts = isRandom && text.length >= 12 ? ANYWHERE : isDistinctive(text) ? AS_TOKEN : IN_QUOTES;
    for (const encoding of encodingsOf(text)) this.#secrets.set(encoding, accepts);
    if (/[ =]/.test(text)) this.#addParts(text, classify);
  }

  /**
   * Records the secret parts of a header value, such as `abc` in `Bearer abc` or in `sid=abc; theme=dark`.
   */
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

  /**
   * Searches a value recursively and records the secrets in it. `sensitivity` says how secret the value's own
   * property name is, such as 'secret' for `password`. If it is 'harmless', only nested properties with
   * secret names are recorded.
   */
  collect(value: unknown, sensitivity: Sensitivity, classify: KeyClassifier, depth = 0): void {
    const isSecretValue = sensitivity !== 'harmless';
    if (isSecretValue && (typeof value === 'string' || typeof value === 'number'))
      this.add(String(value), sensitivity, classify);
    for (const [key, item] of this.#entriesOf(value, depth)) {
      const keySensitivity = classify(key, isSecretValue);
      const inherits = isSecretValue && (isArray(value) || key === 'value' || key === 'key');
      // Under a plural key, as in `secrets: { stripe: '…' }`, the inner keys need not have secret names.
      // Their values are recorded if they look random.
      const otherwise = sensitivity === 'plural' ? 'parameter' : 'harmless';
      const ownSensitivity = !inherits && isSecret(keySensitivity, item) ? keySensitivity : otherwise;
      this.collect(item, inherits ? sensitivity : ownSensitivity, classify, depth + 1);
    }
  }

  /** Appends to `spans` the range of each recorded secret that appears in `text`. */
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
      // Listing the keys of a huge object is slow even if most are skipped, so it counts towards
      // `MAX_VISITS`, the limit on the total work of collecting secrets.
      this.#visits += keys.length / MAX_SECRETS;
      return keys.slice(0, MAX_SECRETS).map((key) => [key, safeGet(value, key)]);
    }, []);
    this.#visits += entries.length + 1;
    return entries;
  }
}

/**
 * Builds one RegExp that matches the first eight characters of any secret. When there are many secrets, this
 * is faster than searching for each one separately.
 */
function anyStartOf(secrets: string[]): RegExp {
  return new RegExp(
    [...new Set(secrets.map((secret) => secret.slice(0, 8).replace(/\W/g, '\\$&')))].join('|'),
  );
}

/** Appends to `spans` the range of every match of `values` in `text`. Each RegExp must have the `g` flag. */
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

/**
 * Finds the start of a secret at the point where a long string was cut off. Breadcrumbs and browser reports
 * are truncated before all secrets are known, so the truncation may have happened in the middle of one.
 */
function findTruncated(value: string, text: string, spans: Span[]): void {
  const end = text.lastIndexOf(TRUNCATION_MARKER);
  for (let start = Math.max(0, end - HEAD_LENGTH); start <= end - MIN_TRUNCATED_LENGTH; start++) {
    if (text[start] === value[0] && value.startsWith(text.slice(start, end))) spans.push([start, end]);
  }
}

/**
 * Returns the forms in which a value can appear in text: plain, JSON-escaped, SQL-escaped, URL-encoded and
 * URL-decoded.
 */
export function encodingsOf(value: string): string[] {
  if (!/[^\w.-]/.test(value)) return [value];
  const encodings = [value, JSON.stringify(value).slice(1, -1), value.replaceAll("'", "''")];
  if (value.length > MAX_IN_URL) return [...new Set(encodings)];
  try {
    const inForm = new URLSearchParams({ v: value }).toString().slice(2);
    encodings.push(encodeURIComponent(value), encodeURI(value), inForm);
    encodings.push(decodeURIComponent(value));
  } catch {
    // URL encoding throws on a lone surrogate, and decoding throws on a stray `%`. Those forms are skipped.
  }
  return [...new Set(encodings)];
}
