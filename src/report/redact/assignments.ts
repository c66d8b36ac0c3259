// Secrets that stand after their name in a text: `password=…`, `"token": "…"`, `Cookie: …`.
import { isHarmlessValue, isSecretParameter } from './keys.js';
import type { Names } from './names.js';
import { isProseAt } from './prose.js';
import { matchAt, type Span } from './spans.js';

/** A colon before a slash or a position belongs to a URL or a frame. A form field holds JSON in percent codes. */
const SEPARATOR = /=>|=+|%3[dD]|%22%3[aA]|:(?!\/\/|\d+[:)])/g;
/** Matched at a separator, looking back: the name, which may be "API key", and what lies between the two. */
const NAME = /(?<=(\w{1,16} [kK]ey|[\w.%[\]-]{1,64})(\\{0,3}["'`)]?[ \t]{0,32}))/y;
/** "duplicate key: …" and "no such key: …" are about a key that identifies something. */
const KEY_IN_PROSE = /^(?:duplicate|missing|unknown|unexpected|specified|such|for) key$/i;
const AFTER_NUMBER = /(?<=(?:^| )[\d.]{1,20})/y;
const OPENING = /[ \t]{0,32}(\\{0,3}["'`]|%22|[[{(])?/y;

/** After `=`. An `&` or `;` ends it only if another assignment follows, as a password may hold them. */
const WORD = /(?:[^\s&;"'`]|[&;](?![\w.%[\] -]{1,40}=|\s|$)|["'`](?=\w))+/y;
/** In a connection string, `Server=db;Password=two words;`. */
const UP_TO_SEMICOLON = /[^;\r\n"']{1,256}(?=;\w[\w ]{0,40}=|;?(?:[\r\n"']|$))/y;
const KEY_WORD = /[ \t]{0,32}\\{0,3}["'`]?([\w+/.-]{8,512}={0,2})/y;
const REST_OF_LINE = /[^\r\n]+/y;
const BARE_VALUE = /(?:[^\s,}]|[,}](?![\s"',}]|$))+/y;

/** `Authorization: Token abc` and `Cookie: a=1; b=2` have spaces in their values. */
const HEADER = /(?:authorization|cookie)$/i;
const HEADER_VALUE = /(?:bearer|basic|token|digest|negotiate|ntlm|oauth|bot|key|apikey) |\S{1,200}=/iy;
/** A word with a digit in it, or a very long one, that is no URL, path or address. */
const CREDENTIAL =
  /(?![a-z]{2,16}:\/\/|\.{0,2}\/[\w.-]{1,64}\/|(?:\d{1,3}\.){3}\d)(?:(?=\S{0,40}[\d=])\S{6}|\S{24})/y;
const SCHEME = /[\w-]{1,24} /y;
const BEFORE_AMPERSAND = /[^\s&=]{1,1024}={0,2}&\w{1,64}=/y;
const LONE_WORD = /\S{1,64}(?: ?[,;}\r\n]|$)/y;
/** A parser that quotes its input numbers the lines. */
const STARTS_LINE = /(?<=\n {0,32}(?:\d{1,6} \| {1,32})?)/y;
const STARTS_FIELD = /(?<=^|[{,] ?|[:;] )/y;

export function findAssignments(text: string, names: Names, spans: Span[]): void {
  for (let from = 0; ; ) {
    const separator = matchAt(SEPARATOR, text, from);
    if (!separator) return;
    from = separator.index + separator[0].length;

    // Ids and addresses vary without end, and none is a name.
    AFTER_NUMBER.lastIndex = separator.index;
    if (AFTER_NUMBER.test(text)) continue;
    const [, name, gap = ''] = matchAt(NAME, text, separator.index) ?? [];
    if (!name) continue;
    const start = separator.index - gap.length - name.length;
    // In "http://token-service:8080" the name is a host.
    if (separator[0] === ':' && text.startsWith('//', start - 2)) continue;
    const verdict = names.verdict(name);
    const isParameter =
      verdict === 'harmless' &&
      separator[0] === '=' &&
      isSecretParameter(name) &&
      isInQuery(text, start, from);
    if (!isParameter && (verdict === 'harmless' || verdict === 'allowed')) continue;

    if (verdict === 'some key' && KEY_IN_PROSE.test(name)) continue;

    const label = { name, start, separator: separator[0], gap, end: from };
    const span = verdict === 'some key' ? findWord(text, from) : findValue(text, label);
    if (!span) continue;
    const value = literal(text.slice(...span));
    if (isParameter ? !isHarmlessValue(name, value) : names.hides(name, value)) spans.push(span);
    // What is not hidden may hold assignments of its own.
    else if (verdict === 'some key') continue;
    from = span[1];
  }
}

/** A form body has no `?` before its first parameter, but an `&` after it. */
function isInQuery(text: string, start: number, end: number): boolean {
  return text[start - 1] === '?' || text[start - 1] === '&' || matchAt(BEFORE_AMPERSAND, text, end) !== null;
}

/** A secret name and its separator, which lie between `start` and `end`. */
interface Label {
  name: string;
  gap: string;
  separator: string;
  start: number;
  end: number;
}

function findWord(text: string, from: number): Span | undefined {
  const [all, word] = matchAt(KEY_WORD, text, from) ?? [];
  return all && word ? [from + all.length - word.length, from + all.length] : undefined;
}

function findValue(text: string, label: Label): Span | undefined {
  const [lead = '', opener] = matchAt(OPENING, text, label.end) ?? [];
  const at = label.end + lead.length;
  if (opener === '(' && label.gap === ')') return [at, endOfQuote(text, at, ')')];
  if (opener === '[' || opener === '{') return [at - 1, endOfBrackets(text, at)];
  if (opener && opener !== '(') return [at, endOfQuote(text, at, opener)];

  const start = opener ? at - 1 : at;
  const pattern = patternOfBareValue(text, label, start);
  const value = pattern && matchAt(pattern, text, start);
  return value ? [start, start + value[0].length] : undefined;
}

/** Without quotes, "token: abc123" holds a secret, while "refresh token: connection refused" is prose. */
function patternOfBareValue(
  text: string,
  { name, gap, separator, start, end }: Label,
  at: number,
): RegExp | undefined {
  if (separator !== ':' && gap === '' && at === end) {
    return text[start - 1] === ';' && matchAt(UP_TO_SEMICOLON, text, at) ? UP_TO_SEMICOLON : WORD;
  }
  if (/["'`]/.test(gap)) return BARE_VALUE;
  if (isProseAt(text, at)) return undefined;
  if (matchAt(STARTS_LINE, text, start)) return REST_OF_LINE;
  if (HEADER.test(name)) {
    const afterScheme = at + (matchAt(SCHEME, text, at)?.[0].length ?? 0);
    if (matchAt(HEADER_VALUE, text, at) || matchAt(CREDENTIAL, text, afterScheme)) return REST_OF_LINE;
  }
  const isField = matchAt(STARTS_FIELD, text, start) && matchAt(LONE_WORD, text, at);
  return isField || matchAt(CREDENTIAL, text, at) ? BARE_VALUE : undefined;
}

function endOfQuote(text: string, start: number, quote: string): number {
  for (let at = start; at < text.length; at++) {
    if (text[at] === '\n' || text.startsWith(quote, at)) return at;
    if (text[at] === '\\') at++;
  }
  return text.length;
}

export function endOfBrackets(text: string, start: number): number {
  let open = 1;
  for (let at = start; at < text.length; at++) {
    const character = text[at];
    if (character === '"' || character === "'") at = endOfQuote(text, at + 1, character);
    else if (character === '[' || character === '{') open++;
    else if ((character === ']' || character === '}') && --open === 0) return at + 1;
    else if (text.startsWith('\n    at ', at)) return at;
  }
  return text.length;
}

/** The value that a short text spells. */
function literal(text: string): unknown {
  if (/^(?:true|false|null|undefined)$/.test(text)) return null;
  return /^\d{1,9}$/.test(text) ? Number(text) : text;
}
