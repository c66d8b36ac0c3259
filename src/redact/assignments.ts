// Secrets that stand after their name in a text: `password=…`, `"token": "…"`, `Cookie: …`.

import { safeCall } from '../internal/safe-access.js';
import type { Span } from '../internal/truncate.js';
import { startOfLiteral } from './graphql.js';
import { isCertain, isSecret, type Sensitivity, weakened } from './key-names.js';
import { endOfBrackets, endOfQuote, matchAt, type Scan, type TextRule } from './rule.js';
import { startsWithReason } from './values.js';

/** A colon before a slash or a position belongs to a URL or a frame. A form field holds JSON in percent codes. */
const SEPARATOR = /=>|=+|%3[dD]|%22%3[aA]|:(?!\/\/|\d+[:)])/g;

/** Matched at a separator, looking back: the name, which may be "API key", and what lies between the two. */
const NAME = /(?<=(\w{1,16} [kK]ey|[uU]nexpected token|[\w.%[\]-]{1,64})(\\{0,3}["'`)]?[ \t]{0,32}))/y;
/** Matched at the name `value`, looking back: the real name in a pair, in JSON, XML or YAML with numbered lines. */
const PAIRED_NAME = /(?<=\b(?:name|key)\\?["']?[:=] ?\\?["']?([\w.-]{1,64})(?:[^a-z]|\\n){1,160})/iy;
const STARTS_LINE = /(?<=(?:\n|\\n)[ >]{0,32}(?:\d{1,6} ?[|:] {1,32})?(?:- )?)/y;
const STARTS_FIELD = /(?<=^|[{,] ?|[:;] )/y;

const OPENING = /[ \t]{0,32}("""|\\{0,3}["'`]|%22|[[{(])?/y;
/** After `=`. An `&` or `;` ends it only if another assignment follows, as a password may hold them. */
const UNQUOTED_VALUE = /(?:[^\s&;,"'`]|[&;](?![\w.%[\] -]{1,40}=|\s|$)|,(?!\s|$)|["'`](?=\w))+/y;
/** In a connection string, `Server=db;Password=two words;`. */
const UP_TO_SEMICOLON = /[^;\r\n"']{1,256}(?=;\w[\w ]{0,40}=|;?(?:[\r\n"']|$))/y;
const BARE_VALUE = /(?:[^\s,}]|[,}](?![\s"',}]|$))+/y;
const LONE_WORD = /\S{1,64}(?: ?[,;}\r\n]|$)/y;
/** YAML puts a long value on the lines below a `|` or `>`. */
const BLOCK = /[|>][+-]?\r?\n /y;
const REST_OF_LINE = /[|>][+-]?(\r?\n +)[^\r\n]*(?:\1[^\r\n]*)*|[^\r\n]+/y;
/** `Authorization: Token abc` and `Cookie: a=1; b=2` have spaces in their values. */
const HEADER_VALUE =
  /(?:bearer|basic|token|digest|negotiate|ntlm|oauth|bot|key|apikey) |\S{1,200}=|[\w-]{1,24} \S{0,40}\d\S{4}/iy;
/** A form body has no `?` before its first parameter, but an `&` after it. */
const BEFORE_AMPERSAND = /[^\s&=]{1,1024}={0,2}&\w{1,64}=/y;

/** `arn:aws:…:secret:db` only names a secret. */
const IN_ARN = /(?<=\barn:\S{1,100})/y;

/** A value that turns out harmless is scanned for assignments of its own. This keeps that linear. */
const MAX_HARMLESS_LENGTH = 512;

/** A name that lies at `start`, and its separator, which ends at `end`. */
interface Label {
  name: string;
  gap: string;
  separator: string;
  start: number;
  end: number;
}

export const ASSIGNMENTS: TextRule = {
  hint: /[:=]|%3[ad]/i,
  find(scan) {
    const { text } = scan;
    for (let found = matchAt(SEPARATOR, text, 0); found; ) {
      const [, name = '', gap = ''] = matchAt(NAME, text, found.index) ?? [];
      const [start, end] = [found.index - gap.length - name.length, found.index + found[0].length];
      // Ids and addresses vary without end, and in "http://token-service:8080" the name is a host.
      const isName =
        /[a-z\u00c0-\uffff]/i.test(name) && !(found[0] === ':' && text.startsWith('//', start - 2));
      found = matchAt(
        SEPARATOR,
        text,
        isName ? redactValue(scan, { name, gap, separator: found[0], start, end }) : end,
      );
    }
  },
};

/** Hides the value after a label if it is a secret, and gives the index at which the scan goes on. */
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
    // A parser's excerpt of a file may start after the line with the name.
    return paired ? classify(paired) : matchAt(STARTS_LINE, text, start) ? 'doubtful' : 'harmless';
  }
  const sensitivity = classify(name, separator === '=');
  if (sensitivity !== 'parameter') return sensitivity;
  const isInQuery = /[?&]/.test(text.charAt(start - 1)) || matchAt(BEFORE_AMPERSAND, text, end);
  return isInQuery ? sensitivity : 'harmless';
}

function findValue(text: string, label: Label, sensitivity: Sensitivity): [Span, Sensitivity] | undefined {
  const { name, gap, separator, start, end } = label;
  const [prefix = '', opener] = matchAt(OPENING, text, end) ?? [];
  const at = end + prefix.length;
  const isTight = separator !== ':' && gap === '';
  const isQuoted = /["'`]/.test(gap);
  const startsLine = matchAt(STARTS_LINE, text, start) !== null;
  const startsField = matchAt(STARTS_FIELD, text, start) !== null;
  if (opener === '[' || opener === '{') {
    // In a sentence, "access token: {…}" is a server's answer about a token. Its fields are judged on their own.
    if (
      !isCertain(sensitivity) ||
      !(isTight || isQuoted || startsLine || startsField || sensitivity === 'named')
    )
      return undefined;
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
  // Without quotes, "token: abc123" holds a secret, while "refresh token: connection refused" is a sentence.
  if (startsWithReason(text.slice(from, from + 64))) return undefined;
  const isHeader = /(?:authorization|cookie)$/i.test(name) && matchAt(HEADER_VALUE, text, from);
  if (isCertain(sensitivity) && (startsLine || isHeader || matchAt(BLOCK, text, from)))
    return take(REST_OF_LINE);
  // Without a space, "auth:login" is one name.
  const isField = startsField && from > end && matchAt(LONE_WORD, text, from);
  return take(BARE_VALUE, isField ? sensitivity : weakened(sensitivity));
}
