// Finds secrets in a string by their format (JWTs, private keys, passwords in URLs) or by the words around
// them.
import { safeCall } from '../internal/safe-access.js';
import { GRAPHQL_VARIABLES } from './graphql.js';
import { isCertain } from './key-names.js';
import { matchAt, patternRule, type TextRule } from './rule.js';
import { couldBeSecret, looksRandom } from './values.js';

/**
 * Returns true if the word after "Bearer" is ordinary English instead of a credential, as in "Bearer token"
 * or "Bearer validation failed".
 */
function isSentence(word: string, { input, index, 0: all }: RegExpExecArray): boolean {
  const followsBearer =
    /^(?:tokens?|auth[a-z]*|schemes?|headers?|credentials?|[a-z]{3,10}(?:tion|ing|ed)|realm=?|error=?)\.?$/i;
  if (followsBearer.test(word)) return true;
  const isBeforeWord = /^ [a-z]/i.test(input.slice(index + all.length, index + all.length + 2));
  return /^[A-Z]?[a-z]{1,13}[:.]?$/.test(word) && (word.length < 8 || isBeforeWord);
}

/**
 * Decodes HTTP Basic credentials to `user:password`. Returns `undefined` if the input is not in that format.
 */
export function decodeBasicAuth(credentials: string): string | undefined {
  return /^[ -~]*:[ -~]*$/.exec(safeCall(() => atob(credentials), ''))?.[0];
}

/** Finds Bearer tokens, Basic credentials, JWTs and PEM private keys. */
const SCHEMES = /* @__PURE__ */ patternRule(/bearer|basic|eyJ|-----BEGIN/i, () => [
  { pattern: /(bearer(?: {1,8}|%20))[\w.~+/=%|:-]+/gi, sensitivity: 'secret', unless: isSentence },
  {
    pattern: /(\bbasic {1,8})[a-z\d+/]{4,}={0,2}/gi,
    unless: (word) => !looksRandom(word) && (/^[A-Z]?[a-z]+$/.test(word) || !decodeBasicAuth(word)),
  },
  { pattern: /(?:(?<![\w-])|(?<=%[\dA-F]{2}|\\n))eyJ[\w-]{4,}(?:(?:\.[\w-]*){2,4}|(?:\.[\w-]*)?(?=…))/g },
  {
    pattern: /-----BEGIN [A-Z\d ]{0,24}PRIVATE KEY[\s\S]*?(?:-----END [A-Z\d ]{0,40}-----|(?=\n {4}at )|$)/g,
  },
]);

const URLS = /* @__PURE__ */ patternRule(/@|%40/, () => [
  // Matches the password in `scheme://user:password@host`. The password may contain `@` or `/`, which is
  // often what caused the error. The port in `http://host:80/@x` is not matched. A match stops at the next
  // `://`, which keeps the scan time linear for a string with many URLs.
  { pattern: /(:\/\/[^\s"/:[]*:)(?!(?<=(?:https?|wss?):\/\/[^/]*)\d+[/?#])(?:(?!:\/\/)[^\s"])+(?=@)/g },
  { pattern: /(:\/\/[\w.-]+:)(?!\d+\W)[^\s"@/]{1,32}(?: [^\s"@/]{1,32}){1,6}(?=@[\w.-]+[:/])/g },
  { pattern: /(%3A%2F%2F[\w.-]*%3A)(?:(?!%3A%2F%2F)[\w.%~!*'()-])+(?=%40)/gi },
  // In these URL schemes, a user name without a password is a token, as in a Sentry DSN or a Git remote.
  { pattern: /((?:https?|nats|rediss?):\/\/)[\w.%-]+(?=@|:(?:x-oauth-basic)?@)/g },
  // These two patterns match passwords in connection strings that are not URLs: Go's MySQL format
  // (`user:password@tcp(host)`) and Oracle's JDBC format (`jdbc:oracle:thin:user/password@host`).
  { pattern: /(:)(?<=\w:)(?<!:\/\/\w+:)[^\s:]{1,128}(?=@(?:tcp|unix)\()/g },
  { pattern: /(jdbc:oracle:\w{1,8}:\w{1,64}\/)[^\s@]+/g },
]);

const MARKUP = /* @__PURE__ */ patternRule(/<\w|" {0,4}"|name="/, () => [
  // Matches the content of an XML element such as `<password>…`, but not help text such as `--token <token>`.
  // The pattern uses `-{2}` because SWC's minifier would treat `<!` plus two dashes as an HTML comment.
  {
    pattern:
      /(<(?<!-{2}[\w-]{1,32} <)(?<name>[\w:.-]{1,64})(?: [^<>]{0,200})?>(?:<!\[CDATA\[)?)[^<\s](?:(?!\]\]>)[^<\n])*/g,
  },
  // Matches the value of a field in a multipart/form-data body.
  { pattern: /(; name="(?<name>[^"\n]{1,64})"\r?\n\r?\n)[^\r\n]+/g },
  // Matches a value in malformed JSON where the colon is missing, as in `{"password" "…"}`.
  { pattern: /([{,]\s{0,16}"(?<name>[\w-]{1,64})" {0,4}")(?:[^"\\\n]|\\.)+/g },
]);

/** Finds secrets in ordinary messages, such as `password is hunter22` or SQL's `IDENTIFIED BY '…'`. */
const SENTENCES = /* @__PURE__ */ patternRule(
  /pass(?:word|phrase) |provided: |identified |to parse |JS:|Headers\.|valid JSON/i,
  () => [
    { pattern: /((?:identified (?:with \w+ )?by|password) ')(?:[^'\n]|'')+/gi },
    {
      pattern:
        /((?:\bpass(?:word|phrase)(?: is)?|key provided:) ["']?)(?=\S*[a-z])[^\s"',;]{5,}[^\s"',;.:)]/gi,
      sensitivity: 'likely',
    },
    // Matches the password in the errors that the MongoDB driver throws when a URL's password contains `@`.
    // "iLoveJS" is a placeholder scheme that the driver uses internally.
    { pattern: /(Unable to parse [^\s:/]{1,64}:|iLoveJS:\/\/[^\s:/]{1,64}:)\S{1,256}(?= with URL|$)/g },
    // When a header value is invalid, such as an API key with a stray character, `fetch` quotes the value
    // without the header's name. The value is always redacted, because it may be a secret.
    { pattern: /(Headers\.\w{3,11}: ")[^"]{1,4096}(?=" is an invalid header value)/g },
    // A `JSON.parse` error quotes ten characters on each side of the syntax error. A key such as "password"
    // may be partly or completely outside that excerpt, so these two patterns redact the value whatever its
    // key is.
    { pattern: /(, \.\.\."[\w-]{0,9}" ?:\s{0,8})[\s\S]{1,20}?(?="(?:\.\.\.)? is not valid JSON)/g },
    { pattern: /(, \.\.\.")[^\s",:{}[\]]{3,20}(?="(?! ?:)[\s\S]{0,24} is not valid JSON)/g },
  ],
);

/** Matches a quoted value in a validation message, as in `value was "…"` or `received '…'`. */
const QUOTED_VALUE = /(\b(?:value(?: was| is)?|input|received|got):? (["'`])"?)((?:(?!"?\2)[^\n]){1,512})/gi;
/**
 * Matches the words in a validation message that may be the field's name: the first word, a word in quotes,
 * or a word before a colon.
 */
const SUBJECTS = /^\W*[\w.]+|["'`][\w.]+(?=["'`])|[\w.]+(?=: )/g;

/**
 * Redacts the value in a validation message that names a secret field first and quotes its value later, such
 * as `db.password: too short: value was "…"`.
 */
const VALIDATION_MESSAGES: TextRule = {
  precheck: /(?:value|was|is|input|received|got):? ["'`]/i,
  find({ text, key = '', classify, hide }) {
    for (let match = matchAt(QUOTED_VALUE, text, 0); match; match = QUOTED_VALUE.exec(text)) {
      const [, prefix = '', , value = ''] = match;
      const before = text.slice(Math.max(0, match.index - 200), match.index);
      const clause = before.split(/\n|; /).at(-1) ?? '';
      const isAboutSecret = [key, ...(clause.match(SUBJECTS) ?? [])].some((subject) =>
        isCertain(classify(subject)),
      );
      const start = match.index + prefix.length;
      if (isAboutSecret && value !== 'NaN' && couldBeSecret(value))
        hide(start, start + value.length, 'secret');
    }
  },
};

/** Finds the private fields of a JSON Web Key that was printed as JSON or by `util.inspect`. */
const WEB_KEYS = /* @__PURE__ */ patternRule(/\bkty\\?"?:/, () => [
  { pattern: /(\b(?:[dkpq]|d[pq]|qi|priv)\\?"?: ?\\?["'])[\w+/=-]{8,}/g },
]);

export const PATTERN_RULES: TextRule[] = [
  SCHEMES,
  URLS,
  MARKUP,
  SENTENCES,
  VALIDATION_MESSAGES,
  WEB_KEYS,
  GRAPHQL_VARIABLES,
];
