// SQL statements in a text. Their string literals and bound values are the users' data; the rest explains the error.

import { endOfBrackets } from './assignments.js';
import { lazy } from './lazy.js';
import { matchAt, type Span } from './spans.js';

const NAME = String.raw`[\w."\\\x60[\]$]{1,130}`;
const COMPARISON = String.raw`\s{0,8}(?:[=<>!(]|(?:not |i)?(?:like|in|is|between)\b)`;

/** English has "select", "update" and "delete from" too, so it takes more of a statement to show that it is one. */
const start = lazy(
  () =>
    new RegExp(
      [
        String.raw`\b(?:insert|replace|merge)(?: ignore| or \w{4,8})?\s+into\s+${NAME}\s*(?:\(|(?:values?|select|set|using)\b)`,
        String.raw`\bupdate\s+${NAME}(?: as)?(?: ${NAME})?\s+set\s+${NAME}\s*=`,
        String.raw`\bfrom\s+${NAME}(?: as)?(?: ${NAME})?\s+(?:where\s[\s(]{0,16}(?:not )?${NAME}${COMPARISON}|(?:\w{4,5} ){0,2}join\s+${NAME}(?: as)?(?: ${NAME})?\s+on\b)`,
        String.raw`\bselect\s+(?:distinct\s+)?(?:\*\s+from\b|\w{1,64}\(['$?*]|${NAME}(?: as ${NAME})?,\s*${NAME}(?:,| as | from ))`,
        String.raw`\b(?:failed query|sql): (?=${VERB})`,
      ].join('|'),
      'i',
    ),
);
const VERB = String.raw`(?:select|insert|update|delete|replace|merge|upsert|with|call|exec|execute|create|alter|set|grant|copy|declare|do)\s`;
const STARTS_WITH_VERB = new RegExp(
  String.raw`^[\s(]{0,64}(?:(?:\/\*[^*]{0,200}\*\/|--[^\n]{0,200}\n)\s{0,64})?${VERB}`,
  'i',
);

/** Every start of a statement has one of these words. */
const HINT = /(?:into|set|from|select|query:|sql:)\s/i;

/** A quote that opens, or the label of the bound values. */
const NEXT =
  /(?<=[\s(,=<>[|:][ENXBenxb]?)\\?['"]|\$\w{0,16}\$|\b(?:params|parameters|bindings|binds|replacements)\\?"?: ?/gi;
/** A server's message may follow the statement, and what it quotes after these words are names. */
const BEFORE_NAME =
  /(?<=\b(?:key|column|table|field|user|constraint|index|database|function|object|name|in|as) )/iy;
/** In MySQL and SQLite double quotes make a string too. They do so where only a value can stand. */
const BEFORE_VALUE =
  /(?<=(?:[=<>]|like) ?|\bvalues? ?\([^()]{0,400}|\), ?\([^()]{0,400}|\bin ?\([^()]{0,400})/iy;
const AFTER_NAME = /\\?"\.|\\?"\)? ?[=<>]/y;

/** Whether a text that is meant to be a statement, such as the property `sql`, is one. */
export function isStatement(text: unknown): text is string {
  return typeof text === 'string' && STARTS_WITH_VERB.test(text);
}

export function findStatementValues(text: string, spans: Span[]): void {
  const index = HINT.test(text) ? text.search(start()) : -1;
  if (index === -1) return;
  // A SELECT may be recognised only at its FROM.
  const select = text.slice(0, index).search(/\bselect\s/i);
  findValuesFrom(text, select === -1 ? index : select, spans);
}

/** Finds the literals and bound values of a statement that starts at `index`. */
export function findValuesFrom(text: string, index: number, spans: Span[]): void {
  let quotesNames = false;
  for (let next = matchAt(NEXT, text, index); next; next = matchAt(NEXT, text, index)) {
    const [opener] = next;
    const from = next.index + opener.length;
    if (opener.includes(':')) {
      index = endOfBound(text, next.index, from);
      if (index > from && !text.startsWith('[]', from)) spans.push([from, index]);
      continue;
    }
    const end = endOfLiteral(text, from, opener);
    index = end + opener.length;
    if (opener.endsWith('"')) {
      quotesNames ||= !matchAt(BEFORE_VALUE, text, next.index);
      if (quotesNames || matchAt(AFTER_NAME, text, end)) {
        // The quote may also be one that closes a text around the statement.
        index = /^[\w$ .-]{1,128}$/.test(text.slice(from, Math.min(end, from + 129))) ? index : from;
        continue;
      }
    }
    if (end > from && !matchAt(BEFORE_NAME, text, next.index)) spans.push([from, end]);
  }
}

/** A list ends at its bracket. Values on a line of their own are not quoted, so nothing tells where they end. */
function endOfBound(text: string, label: number, from: number): number {
  const isList = text[label - 1] !== '\n' && (text[from] === '[' || text[from] === '{');
  if (isList) return endOfBrackets(text, from + 1);
  const frames = text.indexOf('\n    at ', from);
  return frames === -1 ? text.length : frames;
}

/** Dialects differ over backslashes, so a quote closes only if no word goes on after it. */
function endOfLiteral(text: string, from: number, quote: string): number {
  for (let at = text.indexOf(quote, from); at !== -1; at = text.indexOf(quote, at + quote.length)) {
    const after = at + quote.length;
    if (text.startsWith(quote, after)) at = after;
    else if (!/\w/.test(text.charAt(after)) && (text[at - 1] !== '\\' || text[at - 2] === '\\')) return at;
  }
  return text.length;
}
