// Where database servers quote the users' data in their messages.
import { isDistinctive } from './prose.js';
import { finderOf, type Shape } from './spans.js';

/** An id explains the error and gives nothing away. */
const isId = (value: string): boolean => /^(?:\d{1,12}(?:[,-] ?\d{1,12})*|%s)$/.test(value);
/** So does a short value of the wrong type: "NaN", "undefined", "abc". */
const isSlip = (value: string): boolean => !isDistinctive(value) || value === '[object Object]';

/** The data is what lies between `lead` and `end`, or all the rest if the text was cut before its end. */
function between(lead: RegExp, end: RegExp, unless?: Shape['unless']): Shape {
  const pattern = new RegExp(String.raw`(${lead.source})(?:(?!${end.source}|\n {4}at )[\s\S])+`, 'g');
  return { pattern, unless };
}

const CLOSING_QUOTE = /\\?"(?![^\s,;.)}"])/;

export const DATA_HINT = /["'({]|, line \d|with: /;

export const findQuotedData = finderOf(() => [
  // PostgreSQL
  between(/[Ff]ailing row contains (?:\([^()]{1,200}\) = )?\(/, /\)\.(?:$|[\n"'\\])/),
  between(
    /[Kk]ey \([^=\n]{1,200}\)=\((?!\d{1,12}\))/,
    /\)(?: (?:already exists|is not present|is still referenced|is duplicated|conflicts with)|\.?$)/,
    isId,
  ),
  between(
    /(?:invalid input (?:syntax|value) for [^:\n]{1,80}|value out of range|malformed \w{1,12} literal): \\?"/,
    CLOSING_QUOTE,
    isSlip,
  ),
  { pattern: /(\b(?:value|Token) ")[^"\n]{1,200}(?=" is (?:out of range for|invalid\.))/g, unless: isSlip },
  between(/JSON data, line \d+: |COPY [^\n:]{1,80}, line \d+[^\n:]{0,80}: /, /\n/),
  between(/\$\d+ = '(?!\.\.\.')/, /'(?:$|[,\n])/),
  // PostgreSQL and SQLite
  between(/near \\?"E?'/, /'?\\?"(?:$|[\s:])/),
  // MySQL and MariaDB. The statement that a syntax error quotes may start in the middle of a string.
  between(/Duplicate entry '/, /' for key/, isId),
  between(/[iI]ncorrect \w{1,12} value: '/, /'(?: for |$|\n)/, isSlip),
  between(/syntax to use near '/, /' at line \d/, (excerpt) => !/['"]/.test(excerpt)),
  // Oracle, SQL Server, MongoDB and Redis
  between(/row with column values \(/, /\) already exists/),
  between(/duplicate key value is \(/, /\)\./, isId),
  between(/Truncated value: '|converting the n?varchar value '/, /'(?:\.| to data type)/, isSlip),
  between(/dup key: \{ [\w.]{0,80}: /, / \}/, isId),
  between(/with args beginning with: (?=\S)/, /\n/),
]);
