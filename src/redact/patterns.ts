// Secrets that give themselves away by how they are written, or stand near their name.
import { safeCall } from '../internal/safe-access.js';
import { GRAPHQL_VARIABLES } from './graphql.js';
import { isCertain } from './key-names.js';
import { matchAt, patternRule, type TextRule } from './rule.js';
import { couldBeSecret, looksRandom } from './values.js';

/** "Bearer token", or a word in a sentence: "Bearer validation failed". */
function isSentence(word: string, { input, index, 0: all }: RegExpExecArray): boolean {
  if (
    /^(?:tokens?|auth[a-z]*|schemes?|headers?|credentials?|[a-z]{3,10}(?:tion|ing|ed)|realm=?|error=?)\.?$/i.test(
      word,
    )
  )
    return true;
  return (
    /^[A-Z]?[a-z]{1,13}[:.]?$/.test(word) &&
    (word.length < 8 || /^ [a-z]/i.test(input.slice(index + all.length).slice(0, 2)))
  );
}

/** The user and password in the credentials of HTTP's basic scheme, if that is what they are. */
export function decodeBasicAuth(credentials: string): string | undefined {
  return /^[ -~]*:[ -~]*$/.exec(safeCall(() => atob(credentials), ''))?.[0];
}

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
  // A password may hold an @ or a slash, which is often why it is in an error; but http://host:80/@x has a port.
  // Stopping at the next URL keeps a text that is full of them linear.
  { pattern: /(:\/\/[^\s"/:[]*:)(?!(?<=(?:https?|wss?):\/\/[^/]*)\d+[/?#])(?:(?!:\/\/)[^\s"])+(?=@)/g },
  { pattern: /(:\/\/[\w.-]+:)(?!\d+\W)[^\s"@/]{1,32}(?: [^\s"@/]{1,32}){1,6}(?=@[\w.-]+[:/])/g },
  { pattern: /(%3A%2F%2F[\w.-]*%3A)(?:(?!%3A%2F%2F)[\w.%~!*'()-])+(?=%40)/gi },
  // With these schemes a lone user name is a token: a Sentry DSN, a Git remote.
  { pattern: /((?:https?|nats|rediss?):\/\/)[\w.%-]+(?=@|:(?:x-oauth-basic)?@)/g },
  // Connection strings that are no URLs: Go's for MySQL, and Oracle's.
  { pattern: /(:)(?<=\w:)(?<!:\/\/\w+:)[^\s:]{1,128}(?=@(?:tcp|unix)\()/g },
  { pattern: /(jdbc:oracle:\w{1,8}:\w{1,64}\/)[^\s@]+/g },
]);

const MARKUP = /* @__PURE__ */ patternRule(/<\w|" {0,4}"|name="/, () => [
  // An XML element, but not `--token <token>`. With two plain dashes, SWC's minifier would see an HTML comment here.
  {
    pattern:
      /(<(?<!-{2}[\w-]{1,32} <)(?<name>[\w:.-]{1,64})(?: [^<>]{0,200})?>(?:<!\[CDATA\[)?)[^<\s](?:(?!\]\]>)[^<\n])*/g,
  },
  // A field of a multipart form.
  { pattern: /(; name="(?<name>[^"\n]{1,64})"\r?\n\r?\n)[^\r\n]+/g },
  // JSON that has lost a colon.
  { pattern: /([{,]\s{0,16}"(?<name>[\w-]{1,64})" {0,4}")(?:[^"\\\n]|\\.)+/g },
]);

const SENTENCES = /* @__PURE__ */ patternRule(
  /pass(?:word|phrase) |provided: |identified |to parse |JS:|Headers\.|valid JSON/i,
  () => [
    { pattern: /((?:identified (?:with \w+ )?by|password) ')(?:[^'\n]|'')+/gi },
    {
      pattern:
        /((?:\bpass(?:word|phrase)(?: is)?|key provided:) ["']?)(?=\S*[a-z])[^\s"',;]{5,}[^\s"',;.:)]/gi,
      sensitivity: 'likely',
    },
    // What MongoDB's driver makes of a URL with an @ in its password.
    { pattern: /(Unable to parse [^\s:/]{1,64}:|iLoveJS:\/\/[^\s:/]{1,64}:)\S{1,256}(?= with URL|$)/g },
    // `fetch` quotes a header's value without its name, as when a key ends in a stray character.
    { pattern: /(Headers\.\w{3,11}: ")[^"]{1,4096}(?=" is an invalid header value)/g },
    // `JSON.parse` quotes ten characters on each side of a fault. That may cut off a value's name, or the start of it.
    { pattern: /(, \.\.\."[\w-]{0,9}" ?:\s{0,8})[\s\S]{1,20}?(?="(?:\.\.\.)? is not valid JSON)/g },
    { pattern: /(, \.\.\.")[^\s",:{}[\]]{3,20}(?="(?! ?:)[\s\S]{0,24} is not valid JSON)/g },
  ],
);

const QUOTED_VALUE = /(\b(?:value(?: was| is)?|input|received|got):? (["'`])"?)((?:(?!"?\2)[^\n]){1,512})/gi;
/** The first word of a clause, a word in quotes, and a word that ends in a colon. */
const SUBJECTS = /^\W*[\w.]+|["'`][\w.]+(?=["'`])|[\w.]+(?=: )/g;

/** A validator names a field first, and quotes its value later: `db.password: too short: value was "…"`. */
const VALIDATION_MESSAGES: TextRule = {
  hint: /(?:value|was|is|input|received|got):? ["'`]/i,
  find({ text, key = '', classify, hide }) {
    for (let match = matchAt(QUOTED_VALUE, text, 0); match; match = QUOTED_VALUE.exec(text)) {
      const [, prefix = '', , value = ''] = match;
      const clause =
        text
          .slice(Math.max(0, match.index - 200), match.index)
          .split(/\n|; /)
          .at(-1) ?? '';
      const isAboutSecret = [key, ...(clause.match(SUBJECTS) ?? [])].some((subject) =>
        isCertain(classify(subject)),
      );
      const start = match.index + prefix.length;
      if (isAboutSecret && value !== 'NaN' && couldBeSecret(value))
        hide(start, start + value.length, 'secret');
    }
  },
};

/** The private members of a JSON Web Key, as JSON or as `util.inspect` prints them. */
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
