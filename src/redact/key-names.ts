// The one place that decides whether a name is secret. A name is read as lower-case words: `X-Api-Key` is "x api key".
import { lazy, memoize } from '../internal/memoize.js';
import { couldBeSecret, isBlank, looksRandom, looksUnlikeAWord } from './values.js';

export type Matcher = string | RegExp;

/** What a name says of its value. */
export type Sensitivity =
  /** The program has named it in `keys`, so any value is a secret. */
  | 'named'
  /** A value is a secret if it could be one. */
  | 'secret'
  /** The same, but a number is a count: `maxTokens`, `apiKeys`. */
  | 'plural'
  /** The same, but the name often means something else, as `key` and `code` do in a query. */
  | 'parameter'
  /** A value is a secret unless it reads as a word. */
  | 'likely'
  /** A value is a secret if it looks random: `acmeKey`, `tokenSalt`. */
  | 'doubtful'
  | 'harmless'
  /** The program has named it in `allow`. */
  | 'allowed';

/** "key" alone is harmless. These make it a credential. */
const KINDS_OF_KEY = `api access priv private secret signing encryption decryption master license licence subscription account
  client app application auth shared service session consumer hmac admin crypto cipher aes rsa ssh tls ssl webhook recovery
  azurestorage`;

/** A name that ends in one of these is secret, however its words are joined. */
const SECRETS = `password passwd passphrase passcode secret token credential cookie authorization jwt mnemonic seedphrase
  authheader authorizationheader cookieheader authcode authorizationcode otpcode pincode dbpass userpass basicauth masterauth
  codeverifier samlresponse clientassertion sessionid sessid cardnumber cardno creditcard connectsid keypem
  sshpass recoverycode backupcode (?:${KINDS_OF_KEY})key`;
const secretEnding = /* @__PURE__ */ lazy(() => new RegExp(`(?:${SECRETS.replace(/\s+/g, '|')})s?$`));

/** These are secret only as a word of their own: `dbPass` is, `bypass` is not. */
const SECRET_WORDS =
  'pass pwd pw creds auth authentication bearer csrf xsrf pin otp totp cvv cvc ssn sig signature pfx'.split(
    ' ',
  );

/** These may follow a secret's name, and the name still stands for the secret itself. */
const NEUTRAL_SUFFIXES =
  'hash value string text data json pem base raw plain confirm confirmation repeat again new old answer'.split(
    ' ',
  );

/** Services name their keys after themselves, in variables and headers: `STRIPE_KEY`, `x-functions-key`. */
const SERVICE_KEY = /^[A-Z\d_]+_KEY$|^[xX]-[\w-]+-[kK](?:ey|EY)$/;

/** In a query, a form or a cookie, these are credentials too. */
const PARAMETER = /^(?:key|code|ticket)$|(?:^| )(?:session|sess|sid)$/;

/** Names for what identifies a thing or marks a place, and may look random without opening anything. */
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

/** Of a longer name only the end is read. */
const MAX_LENGTH = 128;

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
  const isSecretName =
    endsInSecret(words) ||
    SECRET_WORDS.includes(last) ||
    (NEUTRAL_SUFFIXES.includes(last) && endsInSecret(words.slice(0, -1)));
  if (isSecretName && !last.startsWith('token'))
    return /(?:token|secret|key)s$/.test(last) ? 'plural' : 'secret';
  if (PARAMETER.test(text)) return 'parameter';
  // A PAT is a personal access token.
  const hasSecret =
    last === 'key' || last === 'pat' || words.some((_, index) => endsInSecret(words.slice(0, index + 1)));
  if (!hasSecret || identifierPattern().test(text)) return 'harmless';
  if (isSecretName || SERVICE_KEY.test(name)) return last === 'tokens' ? 'plural' : 'secret';
  return text.includes('password') ? 'likely' : 'doubtful';
}

/** Gives the verdict on a name. `isParameter` says that it is that of a query's parameter, a form's field or a cookie. */
export type KeyClassifier = (name: string, isParameter?: boolean) => Sensitivity;

/** The usual names, with the program's additions and exceptions. */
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

/** A string matches a whole name in any spelling, and with `orEnd` also its last words. */
export function matches(name: string, matcher: Matcher, orEnd: boolean): boolean {
  if (typeof matcher !== 'string') return name.search(matcher) !== -1;
  const [words, wanted] = [wordsOf(name), wordsOf(matcher)];
  return words.replaceAll(' ', '') === wanted.replaceAll(' ', '') || (orEnd && words.endsWith(` ${wanted}`));
}

/** Whether a name says for itself that it stands for a secret. */
export function isCertain(sensitivity: Sensitivity): boolean {
  return sensitivity === 'secret' || sensitivity === 'plural' || sensitivity === 'named';
}

/** The verdict on a name that may be only a word, in a sentence or a list. */
export function weakened(sensitivity: Sensitivity): Sensitivity {
  if (sensitivity === 'plural') return 'doubtful';
  return isCertain(sensitivity) ? 'likely' : sensitivity;
}

/** Whether this value is a secret under a name with this verdict. */
export function isSecret(sensitivity: Sensitivity, value: unknown): boolean {
  if (sensitivity === 'harmless' || sensitivity === 'allowed') return false;
  if (sensitivity === 'named') return !isBlank(value) && value !== 'true' && value !== 'false';
  if (sensitivity === 'likely') return looksUnlikeAWord(value);
  if (sensitivity === 'doubtful') return looksRandom(value);
  const isCount = typeof value === 'number' || (typeof value === 'string' && /^\d{1,9}$/.test(value));
  return !(sensitivity === 'plural' && isCount) && couldBeSecret(value);
}
