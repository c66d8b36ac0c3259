// A statement's string literals and bound values are the users' data. The rest of it explains the error.
import { endOfBrackets } from './assignments.js';
import { matchAt, type Span } from './spans.js';

export const VALUE_HINT = /['"$]|param|bind|replacements/i;

/** The label of the bound values, or else a quote that opens. */
const NEXT =
  /((?:\\?")?\b(?:params|parameters|bindings|binds|replacements)(?:\\?"?: ?|=| (?=\[)))|(?<=[\s(,=<>[|:][ENXB]?)\\?['"]|\$\w{0,16}\$/gi;
/** A server's message may follow the statement, and what it quotes after these words are names. */
const BEFORE_NAME =
  /(?<=\b(?:key|column|table|field|user|constraint|index|database|function|schema|collation:?|object|name|in|as) |\((?:reading|setting) )/iy;
/** In MySQL and SQLite double quotes make a string too. They do so where only a value can stand. */
const BEFORE_VALUE = /(?<=(?:[=<>]|like|\b\d{1,20},|',) ?|(?:\bvalues?|\bin|\),) ?\([^()]{0,400})/iy;
/** The rest of a quoted name. The group is what shows it to be a name wherever it stands. */
const QUOTED_NAME = /[\w$ .-]{1,128}\\?"(\.|\)? ?[=<>])?/y;

/** Finds the literals and bound values of a statement that starts at `index`. */
export function findValuesFrom(text: string, index: number, spans: Span[]): void {
  let quotesNames = false;
  for (let next = matchAt(NEXT, text, index); next; next = matchAt(NEXT, text, index)) {
    const [opener, label] = next;
    const from = next.index + opener.length;
    if (label) {
      index = endOfBound(text, next.index, from);
      if (index > from && !text.startsWith('[]', from)) spans.push([from, index]);
      continue;
    }
    if (opener.endsWith('"')) {
      const [name = '', after = ''] = matchAt(QUOTED_NAME, text, from) ?? [];
      quotesNames ||= after !== '' || !matchAt(BEFORE_VALUE, text, next.index);
      index = from + name.length - after.length;
      if (quotesNames) continue;
    }
    const end = endOfLiteral(text, from, opener);
    index = end + opener.length;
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
