// Redacts the string literals and query parameters of SQL statements, because they contain user data. The
// rest of a statement is kept, because it helps to explain the error.
import { lazy } from '../internal/memoize.js';
import { endOfBrackets, matchAt, type Scan, type TextRule } from './rule.js';

const NAME = String.raw`(?:[\w."\\\x60[\]$]{1,130}|["\x60[][\w ]{1,64}["\x60\]])`;
const TABLE = `${NAME}(?: as)?(?: ${NAME})?`;
const COMPARISON = String.raw`\s{0,8}(?:[=<>!(]|(?:not )?(?:i?like|between|in ?\()|is (?:not )?null)`;
const VERB = String.raw`(?:select|insert|update|delete|replace|merge|upsert|with|call|exec|execute|create|alter|set|grant|copy|declare|do)\s`;

/** To save time, a string is searched for SQL only if it contains one of these keywords. */
const HINT = /(?:into|insert|set|from|select|table|call|exec|execute|query:|sql:)\s/i;

/**
 * Patterns that detect a SQL statement inside a message. They require more than one keyword, as in
 * `update <table> set <column> =`, because "select", "update" and "delete from" are also ordinary English.
 */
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
  // Upper-case keywords are unlikely to be ordinary English, so a shorter match is enough for them.
  new RegExp(
    String.raw`\b(?:SELECT\s+'|FROM\s+${TABLE}\s+WHERE\s|INSERT\s+${NAME}\s+VALUES|CALL ${NAME}\(|EXEC(?:UTE)? ${NAME} [@N']|(?:CREATE|ALTER) TABLE ${NAME} (?:\(|ADD|ALTER))`,
  ),
]);

const startsWithVerb = lazy(
  () => new RegExp(String.raw`^[\s(]{0,64}(?:(?:\/\*[^*]{0,200}\*\/|--[^\n]{0,200}\n)\s{0,64})?${VERB}`, 'i'),
);

/**
 * Returns true if a value is a string that starts with a SQL keyword such as `SELECT`. This check is loose,
 * so use it only where SQL is expected, such as in a property called `sql`.
 */
export function isSqlStatement(text: unknown): text is string {
  return typeof text === 'string' && startsWithVerb().test(text);
}

export const SQL_VALUES: TextRule = {
  precheck: /['"$]|param|bind|replacements/i,
  find(scan) {
    const { text, key } = scan;
    // The key alone does not prove that the text is SQL, because `query` may also hold a user's search terms.
    if ((key === 'sql' || key === 'query' || key === 'statement') && isSqlStatement(text))
      return findValuesFrom(scan, 0);
    if (!HINT.test(text)) return;
    const start = Math.min(...starts().map((pattern) => pattern.exec(text)?.index ?? Infinity));
    if (start === Infinity) return;
    // The patterns may have matched the FROM clause of a SELECT statement. If so, start at the SELECT
    // keyword.
    const select = text.slice(0, start).search(/\bselect\s/i);
    findValuesFrom(scan, select === -1 ? start : select);
  },
};

/**
 * Matches the next place in a SQL statement where user data may start: either a label for the query
 * parameters, such as `params: ` (group 1), or an opening quote, including PostgreSQL's `$tag$`.
 */
const NEXT =
  /((?:\\?")?\b(?:params|parameters|bindings|binds|replacements)(?:\\?"?: ?|=| (?=\[)))|(?<=[\s(,=<>[|:][ENXB]?)\\?['"]|\$\w{0,16}\$/gi;
/**
 * Matches after words such as "column" or "table". The database's error message may follow the SQL, and
 * quoted text after these words is an identifier, as in `column 'age'`, so it is not redacted.
 */
const BEFORE_NAME =
  /(?<=\b(?:key|column|table|field|user|constraint|index|database|function|schema|collation:?|object|name|in|as) |\((?:reading|setting) )/iy;
/**
 * Matches at a position where SQL expects a value, such as after `=` or inside `VALUES (…)`. Double quotes
 * usually enclose an identifier, but in these positions MySQL and SQLite also accept them for a string.
 */
const BEFORE_VALUE = /(?<=(?:[=<>]|like|\b\d{1,20},|',) ?|(?:\bvalues?|\bin|\),) ?\([^()]{0,400})/iy;
/**
 * Matches a double-quoted SQL identifier, starting after its opening quote. Group 1 is a following `.` or
 * comparison operator, as in `"users".id`, which shows that the text is an identifier and not a string.
 */
const QUOTED_NAME = /[\w$ .-]{1,128}\\?"(\.|\)? ?[=<>])?/y;

/** Redacts the string literals and query parameters of the SQL statement that starts at `index`. */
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

/**
 * Returns the index where the query parameters after a label such as `params: ` end. An array or an object
 * ends at its closing bracket. Parameters on their own line are unquoted and have no clear end, so they
 * extend to the first stack frame or the end of the string.
 */
function endOfBound(text: string, label: number, from: number): number {
  const isList = text[label - 1] !== '\n' && (text[from] === '[' || text[from] === '{');
  if (isList) return endOfBrackets(text, from + 1);
  const frames = text.indexOf('\n    at ', from);
  return frames === -1 ? text.length : frames;
}

/**
 * Returns the index of the quote that closes a SQL string literal. SQL dialects escape quotes differently, so
 * to be safe a quote does not count if it is doubled, escaped with a backslash, or followed by a letter or a
 * digit.
 */
function endOfLiteral(text: string, from: number, quote: string): number {
  for (let at = text.indexOf(quote, from); at !== -1; at = text.indexOf(quote, at + quote.length)) {
    const after = at + quote.length;
    if (text.startsWith(quote, after)) at = after;
    else if (!/\w/.test(text.charAt(after)) && (text[at - 1] !== '\\' || text[at - 2] === '\\')) return at;
  }
  return text.length;
}
