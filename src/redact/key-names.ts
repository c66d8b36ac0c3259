// Decides whether a key name, such as `dbPassword`, indicates a secret. Names are first split into lower-case
// words, so `X-Api-Key` and `xApiKey` both become "x api key".
import { lazy, memoize } from '../internal/memoize.js';
import { couldBeSecret, isBlank, looksRandom, looksUnlikeAWord } from './values.js';

export type Matcher = string | RegExp;

/**
 * How strongly a key name indicates that its value is a secret. {@link isSecret} combines this with the value
 * to decide whether to redact.
 */
export type Sensitivity =
  /**
   * The application listed the name in `redact.keys`. Any value is redacted, except booleans and empty
   * values.
   */
  | 'named'
  /**
   * A secret name, such as `password`. The value is redacted unless it is clearly harmless, such as "none".
   */
  | 'secret'
  /**
   * A plural name, such as `maxTokens` or `apiKeys`. The value is redacted unless it is clearly harmless or a
   * number, which is probably a count (`maxTokens: 4096`).
   */
  | 'plural'
  /**
   * A name such as `key` or `code`, which is treated as secret only in a query string, a form or a cookie.
   */
  | 'parameter'
  /**
   * The name probably indicates a secret, as `passwordInput` does. The value is redacted unless it looks like
   * an ordinary word.
   */
  | 'likely'
  /** An ambiguous name, such as `acmeKey` or `tokenSalt`. The value is redacted only if it looks random. */
  | 'doubtful'
  | 'harmless'
  /** The application listed the name in `redact.allow`, so the name does not cause redaction. */
  | 'allowed';

/**
 * Words that indicate a credential when they come before "key", as in `apiKey`. "key" alone is not secret.
 */
const KINDS_OF_KEY = `api access priv private secret signing encryption decryption master license licence subscription account
  client app application auth shared service session consumer hmac admin crypto cipher aes rsa ssh tls ssl webhook recovery
  azurestorage`;

/** A key name is secret if it ends in one of these words. Case and separators such as `_` are ignored. */
const SECRETS = `password passwd passphrase passcode secret token credential cookie authorization jwt mnemonic seedphrase
  authheader authorizationheader cookieheader authcode authorizationcode otpcode pincode dbpass userpass basicauth masterauth
  codeverifier samlresponse clientassertion sessionid sessid cardnumber cardno creditcard connectsid keypem
  sshpass recoverycode backupcode (?:${KINDS_OF_KEY})key`;
const secretEnding = /* @__PURE__ */ lazy(() => new RegExp(`(?:${SECRETS.replace(/\s+/g, '|')})s?$`));

/**
 * Short words that make a key name secret only if they are its whole last word: `dbPass`, but not `bypass`.
 */
const SECRET_WORD =
  /^(?:pass|pwd?|creds|auth|authentication|bearer|[cx]srf|pin|t?otp|cv[vc]|ssn|sig|signature|pfx)$/;

/** Words that can be appended to a secret name without making it harmless, as in `passwordHash`. */
const NEUTRAL_SUFFIX =
  /^(?:hash|value|string|text|data|json|pem|base|raw|plain|confirm|confirmation|repeat|again|new|old|answer)$/;

/**
 * Matches environment variables and headers that hold a service's key, like `STRIPE_KEY` or
 * `x-functions-key`.
 */
const SERVICE_KEY = /^[A-Z\d_]+_KEY$|^[xX]-[\w-]+-[kK](?:ey|EY)$/;

/** Matches names that are secret only in a query string, a form or a cookie, such as `code` or `sid`. */
const PARAMETER = /^(?:key|code|ticket)$|(?:^| )(?:session|sess|sid)$/;

/**
 * Matches names that contain a word like "token" or "key" but are not credentials, such as `tokenId`,
 * `cacheKey` or `nextPageToken`. Their values are kept even if they look random.
 */
const identifierPattern = /* @__PURE__ */ lazy(
  () =>
    new RegExp(
      [
        '(?<!secret) ids?$| (?:arn|names?|version|type|algorithm|url|uri|path|file|last 4|per \\w+)$',
        '(?:^| )(?:page|paging|pagination|next|cursor|continuation|sync|resume|cancel(?:lation)?|idempotency|unexpected) token$',
        '(?:primary|foreign|public|publishable|site|cache|partition|sort|routing|idempotency|s 3|object|file|blob|storage|row|range|hash|' +
          'shard|item|record|entity|message|job|task|lock|group|dedupe?|unique|lookup|query|redis|duplicate|missing|unknown|such|for) key$',
        'ratelimit (?:(?:limit|remaining|reset) tokens|(?:input |output )?tokens reset)$',
      ].join('|'),
    ),
);

/** Only this many characters at the end of a key name are examined. */
const MAX_LENGTH = 128;

/** Converts a name in any naming style to lower-case words. For example, `X-Api-Key` becomes "x api key". */
function wordsOf(name: string): string {
  return name
    .replace(/%[\da-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)))
    .replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z])|([A-Za-z])(?=\d)/g, '$& ')
    .toLowerCase()
    .replace(/[^a-z\d\u00c0-\uffff]+/g, ' ')
    .trim();
}

function endsInSecret(words: string[]): boolean {
  return secretEnding().test(words.join(''));
}

function defaultSensitivity(name: string): Sensitivity {
  const text = wordsOf(name);
  const words = text.replace(/ \d+$/, '').split(' ');
  const last = words.at(-1) ?? '';
  const hasNeutralSuffix = NEUTRAL_SUFFIX.test(last) && endsInSecret(words.slice(0, -1));
  const isSecretName = endsInSecret(words) || SECRET_WORD.test(last) || hasNeutralSuffix;
  if (isSecretName && !last.startsWith('token'))
    return /(?:token|secret|key)s$/.test(last) ? 'plural' : 'secret';
  if (PARAMETER.test(text)) return 'parameter';
  // "pat" is short for "personal access token", as in `GITHUB_PAT`.
  const hasSecret =
    last === 'key' || last === 'pat' || words.some((_, index) => endsInSecret(words.slice(0, index + 1)));
  if (!hasSecret || identifierPattern().test(text)) return 'harmless';
  if (isSecretName || SERVICE_KEY.test(name)) return last === 'tokens' ? 'plural' : 'secret';
  return text.includes('password') ? 'likely' : 'doubtful';
}

/**
 * Returns how strongly a key name indicates a secret. Pass `isParameter` if the name may belong to a query
 * parameter, a form field or a cookie, where names such as `code` are also secret.
 */
export type KeyClassifier = (name: string, isParameter?: boolean) => Sensitivity;

/**
 * Creates a {@link KeyClassifier} from the built-in secret names, the application's extra secret names
 * (`keys`) and its exceptions (`allow`). If a name is in both lists, `keys` wins.
 */
export function createClassifier(keys: readonly Matcher[], allow: readonly Matcher[]): KeyClassifier {
  const sensitivityOf = memoize(2000, (name): Sensitivity => {
    if (keys.some((key) => matches(name, key, true))) return 'named';
    return allow.some((key) => matches(name, key, false)) ? 'allowed' : defaultSensitivity(name);
  });
  return (name, isParameter) => {
    const sensitivity = sensitivityOf(name.length > MAX_LENGTH ? name.slice(-MAX_LENGTH) : name);
    return sensitivity === 'parameter' && !isParameter ? 'harmless' : sensitivity;
  };
}

/**
 * Tests a key name against a string or a RegExp. A string must match the whole name, ignoring case and
 * separators. With `orEnd`, it may also match the last words of the name, so "iban" matches `user_iban`.
 */
export function matches(name: string, matcher: Matcher, orEnd: boolean): boolean {
  if (typeof matcher !== 'string') return name.search(matcher) !== -1;
  const [words, wanted] = [wordsOf(name), wordsOf(matcher)];
  return words.replaceAll(' ', '') === wanted.replaceAll(' ', '') || (orEnd && words.endsWith(` ${wanted}`));
}

/**
 * Returns true if the key name alone clearly indicates a secret, as `password` does and `acmeKey` does not.
 */
export function isCertain(sensitivity: Sensitivity): boolean {
  return sensitivity === 'secret' || sensitivity === 'plural' || sensitivity === 'named';
}

/**
 * Lowers the confidence that a name indicates a secret, so that ordinary words after it are not redacted. Use
 * this when a name such as "token" may be just an ordinary word in a sentence or a list, and not a key.
 */
export function lowerSensitivity(sensitivity: Sensitivity): Sensitivity {
  if (sensitivity === 'plural') return 'doubtful';
  return isCertain(sensitivity) ? 'likely' : sensitivity;
}

/**
 * Returns true if `value` must be redacted, given how strongly its key name indicates a secret
 * (`sensitivity`).
 */
export function isSecret(sensitivity: Sensitivity, value: unknown): boolean {
  if (sensitivity === 'harmless' || sensitivity === 'allowed') return false;
  if (sensitivity === 'named') return !isBlank(value) && value !== 'true' && value !== 'false';
  if (sensitivity === 'likely') return looksUnlikeAWord(value);
  if (sensitivity === 'doubtful') return looksRandom(value);
  const isCount = typeof value === 'number' || (typeof value === 'string' && /^\d{1,9}$/.test(value));
  return !(sensitivity === 'plural' && isCount) && couldBeSecret(value);
}
