// Heuristics that decide whether a value looks like a secret. From the loosest to the strictest, the main
// checks are `couldBeSecret`, `looksUnlikeAWord` and `looksRandom`.

import { workingDirectory } from '../internal/files.js';
import { lazy } from '../internal/memoize.js';
import { isArray, isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';

/**
 * Regex source for words that describe a failure, such as "expired", or "invalid" in `invalid_grant`. A value
 * built from these words is a status, not a secret.
 */
const FAILURE_WORDS =
  'un(?:authori[sz]ed|authenticated|available|known|able)|forbidden|denied|refused|rejected|revoked|expired|invalid|' +
  'incorrect|malformed|mismatch|missing|required|empty|failed|failure|aborted|time(?:out|d[ _]out)|not[ _]?(?:found|set|provided)|too[ _](?:short|long|weak|small|big)|(?:weak|wrong)-password';

/**
 * Matches a validation message, such as "must be longer" or "Token is too short". The text needs both a word
 * like "must" or "is" and a validation term like "short", so that most passphrases do not match.
 */
const REASON =
  /^(?=.{0,40}\b(?:must|should|cannot|can't|not|needs|is|are|was|has|too|at least|please|expected)\b).*\b(?:characters?|letters?|digits?|numbers?|strings?|long(?:er)?|short|weak|common|length|empty|blank|null|required|(?:in)?valid|match|contains?|set|provided|found|taken|allowed|defined|exist)\b/i;

/** Matches strings that are not secrets even under a secret key name, such as `token: 'expired'`. */
const harmlessPattern = /* @__PURE__ */ lazy(
  () =>
    new RegExp(
      `^(?:${[
        // Empty strings, punctuation, and placeholders such as `***`, `<token>` or `[redacted]`.
        String.raw`\W{0,3}|\*+|x{3,}|<[\w -]+>|\$\{\w+\}|\$\d|%s|\[(?:redacted|filtered|hidden|object)\]`,
        // Common configuration values, as in `credentials: 'same-origin'`.
        'true|false|null|undefined|none|yes|no|on|off|auto|default|(?:en|dis)abled|optional|present|set|unset|ok|valid',
        'same-origin|include|omit|basic|bearer|digest|ntlm|oauth2?|oidc|saml|ldap|jwt|api[-_ ]?key|anonymous|refresh|access',
        // Failure reasons and error codes, such as `invalid_grant` or `ECONNRESET`.
        `(?:[a-z]{1,16}[ _./-]){0,4}(?:${FAILURE_WORDS})(?:[ _.-][a-z]{1,16}){0,4}[.!]?`,
        String.raw`ERR?_[A-Z\d_]+|E(?:CONN|TIMED|NOT|NOENT|AI_|ACCES|PERM|PIPE|HOST|NET|ADDR|PROTO)[A-Z]*`,
        // Simple URLs whose path has only short words. A webhook URL with a token in its path does not match.
        String.raw`[a-z]+://[\w.-]+(?::\d+)?(?:/(?:[a-z._-]{0,20}|v\d|oauth2)){0,6}`,
      ].join('|')})$`,
      'i',
    ),
);

/**
 * Matches a file path or a file name, such as `/etc/ssl/private` or `key.pem`. Base64 also contains slashes,
 * so the first path segments may have a capital letter only at their start.
 */
const PATH =
  /^(?:[.~]{0,2}(?:\/(?:[A-Z]?[a-z._-]+\d?|\d+)){2,}(?:\/|$)|[.]{0,2}\/[a-z._-]+$|[A-Za-z]:\\|[\w./-]{1,200}\.(?:json|pem|crt|key|p12|txt|ya?ml|[cm]?[jt]s|png|jpg|pdf|csv)$)/;

/**
 * Matches values that contain digits but are not secrets: URLs, IP addresses, `host:port`, paths, dates, ids
 * such as `user_42`, error codes such as `ORA-01017`, and error class names.
 */
const HARMLESS_FORMAT =
  /^(?:[a-z]{2,16}:\/\/|(?:\d{1,3}\.){3}\d|[a-z.-]+\.[a-z]+:\d|(?:[a-z\d-]+\/){3}|\d{4}-\d\d-\d\d|[a-z]+[_=]\d+\W?$|error:|[A-Z]{1,8}[-_]?\d{3,6}\W?$|(?:[A-Z][a-z]+)+(?:Error|Exception)\b)/;

const MAX_HARMLESS_LENGTH = 200;
const MAX_LEAVES = 32;

/** Returns true if `text` starts with a validation message, such as "must be longer", instead of a value. */
export function isValidationMessage(text: string): boolean {
  return /^[a-z"'`.]{1,16} /i.test(text) && REASON.test(text) && !hasRandomRun(text);
}

/** Returns true for values that cannot be secret under any key: `null`, `undefined`, `''` and booleans. */
export function isBlank(value: unknown): boolean {
  return value === null || value === undefined || value === '' || typeof value === 'boolean';
}

/**
 * Returns true unless a value is clearly harmless. Harmless values are common settings, numbers below 100,
 * validation messages, error codes, file paths, simple URLs, and objects that contain only such values.
 */
export function couldBeSecret(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) >= 100;
  if (typeof value === 'string') {
    // Fast path: most secrets are one word that contains a digit. Returning early avoids the cost of
    // compiling the large regular expressions for harmless values.
    if (value.length > MAX_HARMLESS_LENGTH || /^(?!oauth2$)(?=.*\d)[a-z\d-]+$/i.test(value)) return true;
    const words = value.replace(/(?<=[a-z]{2})(?=[A-Z][a-z]{2})/g, '_');
    const isHarmless = harmlessPattern().test(value) || (words !== value && harmlessPattern().test(words));
    return !(isHarmless || isValidationMessage(value) || PATH.test(value));
  }
  return isObject(value) ? containsMatch(value, couldBeSecret) : !isBlank(value);
}

/**
 * Returns true if an object or an array contains a string that passes `test`, at any depth. To be safe, also
 * returns true if the value is too large to check or contains a class instance. Numbers are ignored.
 */
export function containsMatch(
  holder: object,
  test: (text: unknown) => boolean,
  visits = { left: MAX_LEAVES },
): boolean {
  if (isArray(holder) ? Number(safeGet(holder, 'length')) > visits.left : !isPlainObject(holder)) return true;
  return safeCall(() => Object.keys(holder), []).some((key) => {
    const value = safeGet(holder, key);
    if (visits.left-- <= 0) return true;
    return isObject(value) ? containsMatch(value, test, visits) : typeof value === 'string' && test(value);
  });
}

/**
 * Returns true if a string starts with something that is unlikely to be an ordinary word: at least 6
 * characters that include a digit or `=`, or at least 24 characters without a space. Harmless formats such as
 * dates and URLs return false.
 */
export function looksUnlikeAWord(value: unknown): boolean {
  if (typeof value !== 'string' || !/^(?:(?=\S{0,40}[\d=])\S{6}|\S{24})/.test(value)) return false;
  return !HARMLESS_FORMAT.test(value) && couldBeSecret(value);
}

/**
 * Returns true for a string that looks like a generated token: it has at least 8 characters, no whitespace,
 * and a random-looking part.
 */
export function looksRandom(value: unknown): boolean {
  if (typeof value !== 'string' || value.length < 8 || /\s/.test(value)) return false;
  return hasRandomRun(value) && !HARMLESS_FORMAT.test(value) && couldBeSecret(value);
}

/**
 * Returns true if `text` contains a random-looking sequence: letters mixed with digits, irregular capital
 * letters, or more letters than an ordinary word has.
 */
export function hasRandomRun(text: string): boolean {
  const isRandom = (run: string): boolean =>
    /\d[a-z]|[a-z]{4}\d{3}/i.test(run) || /[a-z][A-Z]{2}.*[a-z][A-Z]{2}|[a-z]{24}/.test(run);
  const runs = text.slice(0, 2048).match(/[a-zA-Z\d]{6,64}/g) ?? [];
  return runs.some(isRandom);
}

/**
 * Returns true if a secret is long or unusual enough that it will not appear in other text by chance, so it
 * is safe to redact everywhere. Returns false for values such as `postgres` and `shop_dev`, and for parts of
 * the working directory's path.
 */
export function isDistinctive(secret: string): boolean {
  if (secret === 'node_modules' || workingDirectory().includes(secret)) return false;
  return secret.length >= 12 || (secret.length >= 8 && !/^(?:[A-Z]?[a-z_-]+|[A-Z_-]+)$/.test(secret));
}
