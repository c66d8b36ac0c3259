// The one place that decides whether a value could be a secret. Each test is stricter than the one before it.

import { workingDirectory } from '../internal/files.js';
import { lazy } from '../internal/memoize.js';
import { isArray, isObject, isPlainObject, safeCall, safeGet } from '../internal/safe-access.js';

/** Says that something went wrong, on its own or within a code such as `invalid_grant`. */
const FAILURE_WORDS =
  'un(?:authori[sz]ed|authenticated|available|known|able)|forbidden|denied|refused|rejected|revoked|expired|invalid|' +
  'incorrect|malformed|mismatch|missing|required|empty|failed|failure|aborted|time(?:out|d[ _]out)|not[ _]?(?:found|set|provided)|too[ _](?:short|long|weak|small|big)|(?:weak|wrong)-password';

/** What is said about a value: "must be longer", "Token is too short". A passphrase may start so too, but has other words. */
const REASON =
  /^(?=.{0,40}\b(?:must|should|cannot|can't|not|needs|is|are|was|has|too|at least|please|expected)\b).*\b(?:characters?|letters?|digits?|numbers?|strings?|long(?:er)?|short|weak|common|length|empty|blank|null|required|(?:in)?valid|match|contains?|set|provided|found|taken|allowed|defined|exist)\b/i;

const harmlessPattern = /* @__PURE__ */ lazy(
  () =>
    new RegExp(
      `^(?:${[
        // Nothing, punctuation, and what stands in for a value.
        String.raw`\W{0,3}|\*+|x{3,}|<[\w -]+>|\$\{\w+\}|\$\d|%s|\[(?:redacted|filtered|hidden|object)\]`,
        // Settings.
        'true|false|null|undefined|none|yes|no|on|off|auto|default|(?:en|dis)abled|optional|present|set|unset|ok|valid',
        'same-origin|include|omit|basic|bearer|digest|ntlm|oauth2?|oidc|saml|ldap|jwt|api[-_ ]?key|anonymous|refresh|access',
        // Reasons and errors' codes.
        `(?:[a-z]{1,16}[ _./-]){0,4}(?:${FAILURE_WORDS})(?:[ _.-][a-z]{1,16}){0,4}[.!]?`,
        String.raw`ERR?_[A-Z\d_]+|E(?:CONN|TIMED|NOT|NOENT|AI_|ACCES|PERM|PIPE|HOST|NET|ADDR|PROTO)[A-Z]*`,
        // A URL with no room for a secret, unlike a webhook's.
        String.raw`[a-z]+://[\w.-]+(?::\d+)?(?:/(?:[a-z._-]{0,20}|v\d|oauth2)){0,6}`,
      ].join('|')})$`,
      'i',
    ),
);

/** It starts as paths do, or is a file's name. Base64 has slashes too, but its capitals are all over. */
const PATH =
  /^(?:[.~]{0,2}(?:\/(?:[A-Z]?[a-z._-]+\d?|\d+)){2,}(?:\/|$)|[.]{0,2}\/[a-z._-]+$|[A-Za-z]:\\|[\w./-]{1,200}\.(?:json|pem|crt|key|p12|txt|ya?ml|[cm]?[jt]s|png|jpg|pdf|csv)$)/;

/** A URL, an address, a path, a date, an id, a status, a numbered code such as ORA-01017, or an error's class. */
const HARMLESS_FORMAT =
  /^(?:[a-z]{2,16}:\/\/|(?:\d{1,3}\.){3}\d|[a-z.-]+\.[a-z]+:\d|(?:[a-z\d-]+\/){3}|\d{4}-\d\d-\d\d|[a-z]+[_=]\d+\W?$|error:|[A-Z]{1,8}[-_]?\d{3,6}\W?$|(?:[A-Z][a-z]+)+(?:Error|Exception)\b)/;

const MAX_HARMLESS_LENGTH = 200;
const MAX_LEAVES = 32;

/** Whether a text starts with a reason, and not with the value that the reason is about. */
export function startsWithReason(text: string): boolean {
  return /^[a-z"'`.]{1,16} /i.test(text) && REASON.test(text) && !hasRandomRun(text);
}

/** Whether there is nothing in a value, under whatever name. */
export function isBlank(value: unknown): boolean {
  return value === null || value === undefined || value === '' || typeof value === 'boolean';
}

/** False for a setting, a count, a reason, an error's code, a path, a plain URL, and a record that holds only such values. */
export function couldBeSecret(value: unknown): boolean {
  if (typeof value === 'number') return Math.abs(value) >= 100;
  if (typeof value === 'string') {
    // Most secrets are one word with a digit, and then the large patterns need not even be compiled.
    if (value.length > MAX_HARMLESS_LENGTH || /^(?!oauth2$)(?=.*\d)[a-z\d-]+$/i.test(value)) return true;
    const words = value.replace(/(?<=[a-z]{2})(?=[A-Z][a-z]{2})/g, '_');
    return !(
      harmlessPattern().test(value) ||
      (words !== value && harmlessPattern().test(words)) ||
      startsWithReason(value) ||
      PATH.test(value)
    );
  }
  return isObject(value) ? containsMatch(value, couldBeSecret) : !isBlank(value);
}

/** Whether a record or list holds a text that passes `test`, or is too large or too odd to tell. A number in it is a count. */
export function containsMatch(
  holder: object,
  test: (text: unknown) => boolean,
  visits = { left: MAX_LEAVES },
): boolean {
  if (isArray(holder) ? Number(safeGet(holder, 'length')) > visits.left : !isPlainObject(holder)) return true;
  return safeCall(() => Object.keys(holder), []).some((key) => {
    const value = safeGet(holder, key);
    return (
      visits.left-- <= 0 ||
      (isObject(value) ? containsMatch(value, test, visits) : typeof value === 'string' && test(value))
    );
  });
}

/** Whether a word could not be part of a sentence: it has a digit in it, or is very long. */
export function looksUnlikeAWord(value: unknown): boolean {
  if (typeof value !== 'string' || !/^(?:(?=\S{0,40}[\d=])\S{6}|\S{24})/.test(value)) return false;
  return !HARMLESS_FORMAT.test(value) && couldBeSecret(value);
}

/** One word with a random stretch in it. */
export function looksRandom(value: unknown): boolean {
  if (typeof value !== 'string' || value.length < 8 || /\s/.test(value)) return false;
  return hasRandomRun(value) && !HARMLESS_FORMAT.test(value) && couldBeSecret(value);
}

/** Letters with a digit among them, with capitals all over, or too many for a word. */
export function hasRandomRun(text: string): boolean {
  const isRandom = (run: string): boolean =>
    /\d[a-z]|[a-z]{4}\d{3}/i.test(run) || /[a-z][A-Z]{2}.*[a-z][A-Z]{2}|[a-z]{24}/.test(run);
  return (
    text
      .slice(0, 2048)
      .match(/[a-zA-Z\d]{6,64}/g)
      ?.some(isRandom) === true
  );
}

/**
 * Whether a secret is too long or too odd to turn up in a text by chance, as `postgres`, `shop_dev` and the program's
 * folders do.
 */
export function isDistinctive(secret: string): boolean {
  if (secret === 'node_modules' || workingDirectory().includes(secret)) return false;
  return secret.length >= 12 || (secret.length >= 8 && !/^(?:[A-Z]?[a-z_-]+|[A-Z_-]+)$/.test(secret));
}
