// Secrets that give themselves away by how they are written.

import { CARD_NUMBER } from './cards.js';
import { looksLikeKey } from './keys.js';
import { isPlainWord, isProseAt } from './prose.js';
import { finderOf, type Shape } from './spans.js';

const AFTER_BEARER =
  /^(?:tokens?|auth\w*|schemes?|headers?|credentials?|prefix|format|strategy|value|[a-z]{3,10}(?:tion|ing|ed)|realm=?|error=?|is|was|of|or|and|null)\.?$/i;

/** "Bearer token", "Bearer expired", or a word in a sentence: "Bearer validation failed". */
function isProseAfterBearer(word: string, text: string, end: number): boolean {
  if (AFTER_BEARER.test(word) || isProseAt(text, end - word.length)) return true;
  return /^[A-Z]?[a-z]{1,13}:?$/.test(word) && /^ [a-zA-Z]/.test(text.slice(end, end + 2));
}

export const SHAPE_HINT =
  /[@"'<]|%40|--|bearer|basic|pass(?:word|phrase) |provided: |JS:|to parse |jdbc:|\.(?:com|org)\/|eyJ|\d{4}[ +-]?\d{4}/i;

const shapes = (): Shape[] => [
  { pattern: /(bearer(?: {1,8}|%20))[\w.~+/=%|:-]+/gi, unless: isProseAfterBearer },
  { pattern: /(\bbasic {1,8})[a-z\d+/]{4,}={0,2}/gi, unless: isPlainWord },
  // A URL's password may hold an @ or a slash, which is often why it is in an error; but http://host:80/@x has a port.
  // Stopping at the next URL keeps a text that is full of them linear.
  { pattern: /(:\/\/[^\s"/:[]*:)(?!(?<=(?:https?|wss?):\/\/[^/]*)\d+[/?#])(?:(?!:\/\/)[^\s"])+(?=@)/g },
  { pattern: /(%3A%2F%2F[\w.-]*%3A)(?:(?!%3A%2F%2F)[\w.%~!*'()-])+(?=%40)/gi },
  // Connection strings that are no URLs: Go's for MySQL, and Oracle's.
  { pattern: /(\b\w{1,64}:)(?<!:\/\/\w+:)[^\s:]{1,128}(?=@(?:tcp|unix)\()/g },
  { pattern: /(jdbc:oracle:\w{1,8}:\w{1,64}\/)[^\s@]+/g },
  // What MongoDB's driver makes of a URL with an @ in its password.
  { pattern: /(Unable to parse [^\s:/]{1,64}:|iLoveJS:\/\/[^\s:/]{1,64}:)\S{1,256}(?= with URL|$)/g },
  // With these schemes a lone user name is a token: a Sentry DSN, a Git remote.
  { pattern: /((?:https?|nats|rediss?):\/\/)[\w.%-]+(?=@|:(?:x-oauth-basic)?@)/g },
  // Webhooks, whose URL is their password.
  {
    pattern:
      /(hooks\.(?:slack|zapier)\.com\/(?:services|workflows|triggers|hooks)\/|discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/|office\.com\/webhook(?:b2)?\/|telegram\.org\/(?:file\/)?bot)[\w:@/-]+/g,
  },
  { pattern: /(?:(?<![\w-])|(?<=%[\dA-F]{2}|\\n))eyJ[\w-]{4,}(?:\.[\w-]*){2,4}/g },
  {
    pattern: /-----BEGIN [A-Z\d ]{0,24}PRIVATE KEY[\s\S]*?(?:-----END [A-Z\d ]{0,40}-----|(?=\n {4}at )|$)/g,
  },
  { pattern: /((?:identified (?:with \w+ )?by|password) ')(?:[^'\n]|'')+/gi },
  // In a sentence, only what looks random is taken for the secret.
  {
    pattern: /((?:\bpass(?:word|phrase)(?: is)?|key provided:) ["']?)[\w+/=-]{8,}/gi,
    unless: (word) => !looksLikeKey(word),
  },
  // `fetch` quotes a header's value without its name, as when a key ends in a stray character.
  { pattern: /(Headers\.\w{3,11}: ")[^"]{1,4096}(?=" is an invalid header value)/g },
  // A field of a multipart form.
  { pattern: /(; name="[\w-]{0,40}(?:password|secret|token|api_?key)"\r?\n\r?\n)[^\r\n]+/gi },
  // An XML element, but not `--token <token>`. With two plain dashes, SWC's minifier would see an HTML comment here.
  {
    pattern:
      /(<(?<!-{2}[\w-]{1,32} <)[\w:]{0,32}(?:password|secret|token|(?:access|api)key)(?: [^<>]{0,200})?>)[^<\s][^<\n]*/gi,
  },
  // A header or variable written as a pair, in JSON text or XML attributes.
  {
    pattern:
      /((?:name|key)(?:":\s?|=)"[\w-]{0,40}(?:authorization|cookie|password|secret|token|key)",?\s{0,16}"?value(?:":\s?|=)")(?:[^"\\\n]|\\.)+/gi,
  },
  // JSON that has lost a colon.
  { pattern: /([{,]\s{0,16}"[\w-]{0,40}(?:password|secret|token|api_?key)" {0,4}")(?:[^"\\\n]|\\.)+/gi },
  // `JSON.parse` quotes ten characters on each side of a fault. That may cut off a value's name, or the start of it.
  { pattern: /(, \.\.\."[\w-]{0,9}" ?:\s{0,8})[\s\S]{1,20}?(?="(?:\.\.\.)? is not valid JSON)/g },
  { pattern: /(, \.\.\.")[^\s",:{}[\]]{3,20}(?="(?! ?:)[\s\S]{0,24} is not valid JSON)/g },
  CARD_NUMBER,
];

export const findSecretShapes = finderOf(shapes);
