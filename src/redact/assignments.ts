// Finds secrets that follow their name in a string, such as `password=…`, `"token": "…"` or `Cookie: …`.

import { safeCall } from '../internal/safe-access.js';
import type { Span } from '../internal/truncate.js';
import { startOfLiteral } from './graphql.js';
import { isCertain, isSecret, lowerSensitivity, type Sensitivity } from './key-names.js';
import { endOfBrackets, endOfQuote, matchAt, type Scan, type TextRule } from './rule.js';
import { isValidationMessage } from './values.js';

/**
 * Matches the separator between a name and its value: `=`, `=>` or `:`, and the URL-encoded forms `%3D` and
 * `%22%3A`. Skips the colon in a URL (`https://`) and in a stack frame position (`app.js:10:5`).
 */
const SEPARATOR = /=>|=+|%3[dD]|%22%3[aA]|:(?!\/\/|\d+[:)])/g;

/**
 * Looks backwards from a separator such as `=`. Group 1 is the name before it, such as `password` or
 * `API key`. Group 2 is any closing quote and spaces between the name and the separator.
 */
const NAME = /(?<=(\w{1,16} [kK]ey|[uU]nexpected token|[\w.%[\]-]{1,64})(\\{0,3}["'`)]?[ \t]{0,32}))/y;
/**
 * Looks backwards from the key `value` to find the real name in a name/value pair, such as `password` in
 * `{"name": "password", "value": "…"}`. Works for JSON, XML, and YAML with line numbers.
 */
const PAIRED_NAME = /(?<=\b(?:name|key)\\?["']?[:=] ?\\?["']?([\w.-]{1,64})(?:[^a-z]|\\n){1,160})/iy;
/** Matches at the start of a line's content, after any indentation, line number (`12 | `) or YAML dash. */
const STARTS_LINE = /(?<=(?:\n|\\n)[ >]{0,32}(?:\d{1,6} ?[|:] {1,32})?(?:- )?)/y;
/** Matches where a field name can start: at the start of the string, or after `{`, `,`, `: ` or `; `. */
const STARTS_FIELD = /(?<=^|[{,] ?|[:;] )/y;

/** Matches the spaces before a value, and captures the value's opening quote or bracket if it has one. */
const OPENING = /[ \t]{0,32}("""|\\{0,3}["'`]|%22|[[{(])?/y;
/**
 * Matches an unquoted value after `=`, such as `abc` in `token=abc&page=2`. A password may contain `&` or
 * `;`, so these end the value only before another `name=`, whitespace or the end of the string.
 */
const UNQUOTED_VALUE = /(?:[^\s&;,"'`]|[&;](?![\w.%[\] -]{1,40}=|\s|$)|,(?!\s|$)|["'`](?=\w))+/y;
/**
 * Matches a value in a connection string, up to the next semicolon. The value may contain spaces, as in
 * `Server=db;Password=two words;`.
 */
const UP_TO_SEMICOLON = /[^;\r\n"']{1,256}(?=;\w[\w ]{0,40}=|;?(?:[\r\n"']|$))/y;
const BARE_VALUE = /(?:[^\s,}]|[,}](?![\s"',}]|$))+/y;
const LONE_WORD = /\S{1,64}(?: ?[,;}\r\n]|$)/y;
/** Matches the `|` or `>` that starts a YAML multi-line string. The value is on the following lines. */
const BLOCK = /[|>][+-]?\r?\n /y;
const REST_OF_LINE = /[|>][+-]?(\r?\n +)[^\r\n]*(?:\1[^\r\n]*)*|[^\r\n]+/y;
/**
 * Matches the start of a header value that can contain spaces, as in `Authorization: Token abc` or
 * `Cookie: a=1; b=2`. Such a value is redacted up to the end of the line.
 */
const HEADER_VALUE =
  /(?:bearer|basic|token|digest|negotiate|ntlm|oauth|bot|key|apikey) |\S{1,200}=|[\w-]{1,24} \S{0,40}\d\S{4}/iy;
/**
 * Matches a value that is followed by another parameter, such as `abc&state=` in `code=abc&state=1`. This
 * identifies the first parameter of a form body, which has no `?` or `&` before it.
 */
const BEFORE_AMPERSAND = /[^\s&=]{1,1024}={0,2}&\w{1,64}=/y;

/** Matches inside an AWS ARN. In `arn:aws:…:secret:db`, `db` is the name of a secret, not its value. */
const IN_ARN = /(?<=\barn:\S{1,100})/y;

/**
 * A value that is not a secret may contain one, as in `acmeKey=/a?token=…`. So it is scanned again, but only
 * up to this length. The limit keeps the scan time linear in the length of the string.
 */
const MAX_HARMLESS_LENGTH = 512;

/**
 * The part of an assignment before the value, such as `"token":`. `start` is the index of the name, `end` is
 * the index after the separator, and `gap` is any quote and spaces between the two.
 */
interface Label {
  name: string;
  gap: string;
  separator: string;
  start: number;
  end: number;
}

export const ASSIGNMENTS: TextRule = {
  precheck: /[:=]|%3[ad]/i,
  find(scan) {
    const { text } = scan;
    for (let found = matchAt(SEPARATOR, text, 0); found; ) {
      const [, name = '', gap = ''] = matchAt(NAME, text, found.index) ?? [];
      const [start, end] = [found.index - gap.length - name.length, found.index + found[0].length];
      // Skip names without letters, such as numeric ids and IP addresses, because they would fill the cache
      // that remembers which names are secret. Also skip host names: "token-service:8080" in a URL is not an
      // assignment.
      const isName =
        /[a-z\u00c0-\uffff]/i.test(name) && !(found[0] === ':' && text.startsWith('//', start - 2));
      const next = isName ? redactValue(scan, { name, gap, separator: found[0], start, end }) : end;
      found = matchAt(SEPARATOR, text, next);
    }
  },
};

/**
 * Redacts the value after a label such as `password=` if it is a secret. Returns the index to scan from next.
 */
function redactValue(scan: Scan, label: Label): number {
  const keySensitivity = sensitivityOf(scan, label);
  if (keySensitivity === 'harmless' || keySensitivity === 'allowed') return label.end;
  const from = label.separator === ':' ? startOfLiteral(scan.text, label.start, label.end) : label.end;
  const found =
    from === undefined ? undefined : findValue(scan.text, { ...label, end: from }, keySensitivity);
  if (!found) return label.end;
  const [[start, end], sensitivity] = found;
  if (!isSecret(sensitivity, scan.text.slice(start, end)))
    return end - start > MAX_HARMLESS_LENGTH ? end : label.end;
  scan.hide(start, end, sensitivity);
  return end;
}

function sensitivityOf({ text, classify }: Scan, { name, separator, start, end }: Label): Sensitivity {
  if (name === 'value' || name === 'Value') {
    const paired = matchAt(PAIRED_NAME, text, start)?.[1];
    // A parse error may quote only a few lines of a file, so the line with the name may be missing. A `value`
    // key that starts a line is then redacted if its value looks random.
    return paired ? classify(paired) : matchAt(STARTS_LINE, text, start) ? 'doubtful' : 'harmless';
  }
  const sensitivity = classify(name, separator === '=');
  if (sensitivity !== 'parameter') return sensitivity;
  const isInQuery = /[?&]/.test(text.charAt(start - 1)) || matchAt(BEFORE_AMPERSAND, text, end);
  return isInQuery ? sensitivity : 'harmless';
}

/**
 * Returns the range of the value after a name such as `token:`, and how likely it is to be a secret. That
 * likelihood is lowered in a sentence ("could not read token: timeout") compared with structured data.
 */
function findValue(text: string, label: Label, sensitivity: Sensitivity): [Span, Sensitivity] | undefined {
  const { name, gap, separator, start, end } = label;
  const [prefix = '', opener] = matchAt(OPENING, text, end) ?? [];
  const at = end + prefix.length;
  const isTight = separator !== ':' && gap === '';
  const isQuoted = /["'`]/.test(gap);
  const startsLine = matchAt(STARTS_LINE, text, start) !== null;
  const startsField = matchAt(STARTS_FIELD, text, start) !== null;
  if (opener === '[' || opener === '{') {
    // In a sentence such as "failed to get access token: {…}", the object is a server's response, not the
    // token. The object is not redacted as a whole, and each of its fields is checked separately.
    const isStructured = isTight || isQuoted || startsLine || startsField;
    if (!isCertain(sensitivity) || !(isStructured || sensitivity === 'named')) return undefined;
    const span: Span = [at - 1, endOfBrackets(text, at)];
    const parsed =
      span[1] - at < MAX_HARMLESS_LENGTH ? safeCall(() => JSON.parse(text.slice(...span))) : undefined;
    return parsed && !isSecret(sensitivity, parsed) ? undefined : [span, sensitivity];
  }
  if (opener && (opener !== '(' || gap === ')'))
    return [[at, endOfQuote(text, at, opener.replace('(', ')'))], sensitivity];

  const from = opener ? at - 1 : at;
  const take = (pattern: RegExp, as = sensitivity): [Span, Sensitivity] | undefined => {
    const value = matchAt(pattern, text, from);
    return value ? [[from, from + value[0].length], as] : undefined;
  };
  if (isTight && from === end)
    return (text[start - 1] === ';' && take(UP_TO_SEMICOLON)) || take(UNQUOTED_VALUE);
  if (isQuoted) return take(BARE_VALUE);
  if (matchAt(IN_ARN, text, start)) return undefined;
  // An unquoted value may be an explanation instead of a secret, as in "password: must be longer".
  if (isValidationMessage(text.slice(from, from + 64))) return undefined;
  const isHeader = /(?:authorization|cookie)$/i.test(name) && matchAt(HEADER_VALUE, text, from);
  if (isCertain(sensitivity) && (startsLine || isHeader || matchAt(BLOCK, text, from)))
    return take(REST_OF_LINE);
  // A field needs a space after its colon. Text such as "auth:login" is usually a single identifier.
  const isField = startsField && from > end && matchAt(LONE_WORD, text, from);
  return take(BARE_VALUE, isField ? sensitivity : lowerSensitivity(sensitivity));
}
