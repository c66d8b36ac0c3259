// A statement's string literals and bound values are the users' data. The rest of it explains the error.
import { lazy } from '../internal/memoize.js';
import { endOfBrackets, matchAt, type Scan, type TextRule } from './rule.js';

const NAME = String.raw`(?:[\w."\\\x60[\]$]{1,130}|["\x60[][\w ]{1,64}["\x60\]])`;
const TABLE = `${NAME}(?: as)?(?: ${NAME})?`;
const COMPARISON = String.raw`\s{0,8}(?:[=<>!(]|(?:not )?(?:i?like|between|in ?\()|is (?:not )?null)`;
const VERB = String.raw`(?:select|insert|update|delete|replace|merge|upsert|with|call|exec|execute|create|alter|set|grant|copy|declare|do)\s`;

/** Every start of a statement has one of these words. */
const HINT = /(?:into|insert|set|from|select|table|call|exec|execute|query:|sql:)\s/i;

/** English has "select", "update" and "delete from" too, so it takes more than a verb. */
const starts = lazy(() => [
  new RegExp(
    [
      String.raw`\b(?:insert|upsert|replace|merge)(?: ignore| or \w{4,8})?\s+into\s+${NAME}(?: as \w{1,64})?\s*(?:\((?!\w+ ')|(?:values?|select|set|using)\b)`,
      String.raw`\bupdate(?: only| ignore| or \w{4,8})?\s+${TABLE}\s+set\s+(?:\(|${NAME}\s*=)`,
      String.raw`\bfrom\s+${TABLE}\s+(?:where\s[\s(]{0,16}(?:not )?${NAME}${COMPARISON}|(?:\w{4,5} ){0,2}join\s+${TABLE}\s+on\b)`,
      String.raw`\b(?:where|having)\s[\s(]{0,16}${NAME} ?[=<>!~@]{1,3} ?'(?<=\b(?:select|delete)\s[^\n]{1,500})`,
      String.raw`\bselect\s+(?:distinct\s+)?(?:\*\s+from\b|\w{1,64}\(['$?*]|["\x60]\w{1,64}["\x60](?:[.,]| as | from ["\x60]))`,
      String.raw`\b(?:failed query|sql): (?=${VERB})`,
    ].join('|'),
    'i',
  ),
  // Prose is not in capitals, so there a shorter start is enough.
  new RegExp(
    String.raw`\b(?:SELECT\s+'|FROM\s+${TABLE}\s+WHERE\s|INSERT\s+${NAME}\s+VALUES|CALL ${NAME}\(|EXEC(?:UTE)? ${NAME} [@N']|(?:CREATE|ALTER) TABLE ${NAME} (?:\(|ADD|ALTER))`,
  ),
]);

const startsWithVerb = lazy(
  () => new RegExp(String.raw`^[\s(]{0,64}(?:(?:\/\*[^*]{0,200}\*\/|--[^\n]{0,200}\n)\s{0,64})?${VERB}`, 'i'),
);

/** Whether a text that is meant to be a statement, such as the property `sql`, is one. */
export function isStatement(text: unknown): text is string {
  return typeof text === 'string' && startsWithVerb().test(text);
}

export const STATEMENTS: TextRule = {
  hint: /['"$]|param|bind|replacements/i,
  find(scan) {
    const { text, key } = scan;
    // A `query` may also be what a user searched for.
    if ((key === 'sql' || key === 'query' || key === 'statement') && isStatement(text))
      return findValuesFrom(scan, 0);
    if (!HINT.test(text)) return;
    const start = Math.min(...starts().map((pattern) => pattern.exec(text)?.index ?? Infinity));
    if (start === Infinity) return;
    // A SELECT may be recognised only at its FROM.
    const select = text.slice(0, start).search(/\bselect\s/i);
    findValuesFrom(scan, select === -1 ? start : select);
  },
};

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
function findValuesFrom({ text, hide }: Scan, index: number): void {
  let quotesNames = false;
  for (let next = matchAt(NEXT, text, index); next; next = matchAt(NEXT, text, index)) {
    const [opener, label] = next;
    const from = next.index + opener.length;
    if (label) {
      index = endOfBound(text, next.index, from);
      if (index > from && !text.startsWith('[]', from)) hide(from, index);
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
    if (end > from && !matchAt(BEFORE_NAME, text, next.index)) hide(from, end);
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
