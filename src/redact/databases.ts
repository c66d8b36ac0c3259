// Finds user data in database errors. Databases quote values in their error messages, and client libraries
// attach query parameters to the error object.
import { isArray, safeGet } from '../internal/safe-access.js';
import { isCertain, type KeyClassifier, type Sensitivity } from './key-names.js';
import type { Field } from './redaction.js';
import { patternRule, type SecretPattern, type TextRule } from './rule.js';
import { isSqlStatement } from './sql.js';
import { hasRandomRun } from './values.js';

/** Returns true for numeric ids, such as "42" or "1, 2". They help with debugging and are not redacted. */
const isId = (value: string): boolean => /^(?:\d{1,12}(?:[,-] ?\d{1,12})*|%s)$/.test(value);

/**
 * Returns true if a value that the database rejected is safe to show, such as "NaN" or "2024-02-30". Such a
 * value helps with debugging. A value that may be a secret, an email address or a whole record is not safe.
 */
const isHarmlessValue = (value: string): boolean =>
  value.length <= 64 && !hasRandomRun(value) && !/[{@]/.test(value);

/**
 * Builds a pattern that redacts the text between `prefix` and `end`. If `end` is missing because the message
 * was truncated, the pattern redacts up to the first stack frame or the end of the string.
 */
function between(prefix: RegExp, end: RegExp, unless?: SecretPattern['unless']): SecretPattern {
  const pattern = new RegExp(String.raw`(${prefix.source})(?:(?!${end.source}|\n {4}at )[\s\S])+`, 'g');
  return { pattern, unless };
}

const CLOSING_QUOTE = /\\?"(?![^\s,;.)}"])/;

/**
 * Every database error message that is known to quote user data contains one of these phrases. Other strings
 * skip the slower patterns below.
 */
const HINT =
  /row (?:contains|with)|[Kk]ey(?: \(|: | value)|value|input syntax|literal|Token "|, line \d|\$\d+ = |near |entry '|beginning with/;

/** Finds the values that databases quote in error messages, as in `Duplicate entry '…' for key 'email'`. */
export const DATABASE_MESSAGES: TextRule = patternRule(
  HINT,
  () => [
    // PostgreSQL error messages.
    between(/[Ff]ailing row contains (?:\([^()]{1,200}\) = )?\(/, /\)\.(?:$|[\n"'\\])/),
    between(
      /[Kk]ey \([^=\n]{1,200}\)=\((?!\d{1,12}\))/,
      /\)(?: (?:already exists|is not present|is still referenced|is duplicated|conflicts with)|\.?$)/,
      isId,
    ),
    between(
      /(?:invalid input (?:syntax|value) for [^:\n]{1,80}|value out of range|malformed \w{1,12} literal): \\?"/,
      CLOSING_QUOTE,
      isHarmlessValue,
    ),
    {
      pattern: /(\b(?:value|Token) ")[^"\n]{1,200}(?=" is (?:out of range for|invalid\.))/g,
      unless: isHarmlessValue,
    },
    between(/JSON data, line \d+: |COPY [^\n:]{1,80}, line \d+[^\n:]{0,80}: /, /\n/),
    between(/\$\d+ = '(?!\.\.\.')/, /'(?:$|[,\n])/),
    // Syntax errors from PostgreSQL and SQLite that quote a string literal.
    between(/near \\?"E?'/, /'?\\?"(?:$|[\s:])/),
    // MySQL and MariaDB error messages. The SQL that a syntax error quotes may start in the middle of a
    // string literal, so the whole excerpt is redacted if it contains any quote.
    between(/Duplicate entry '/, /' for key/, isId),
    between(/[iI]ncorrect \w{1,12} value: '/, /'(?: for |$|\n)/, isHarmlessValue),
    between(/syntax to use near '/, /' at line \d/, (excerpt) => !/['"]/.test(excerpt)),
    // Oracle, SQL Server, MongoDB and Redis error messages.
    between(/row with column values \(/, /\) already exists/),
    between(/duplicate key value is \(/, /\)\./, isId),
    between(/Truncated value: '|converting the n?varchar value '/, /'(?:\.| to data type)/, isHarmlessValue),
    between(/dup key: \{ [\w.]{0,80}: /, / \}/, isId),
    between(/with args beginning with: (?=\S)/, /\n/),
  ],
  'data',
);

const STATEMENT_KEYS = ['sql', 'query', 'text', 'statement', 'queryString', 'stmt'];
/**
 * Property names under which database clients store query parameters. Such a property is redacted only if the
 * same object also contains a SQL statement.
 */
const BOUND_KEYS = new Set(
  'params parameters bindings binds bind value values args replacements fields'.split(' '),
);
/**
 * Properties of MongoDB and Sequelize errors that contain user data. In each pair, the first property is
 * redacted only if the same object also has the second, which identifies the library.
 */
const RECORD_KEYS = new Map([
  ['keyValue', 'keyPattern'],
  ['op', 'errmsg'],
  ['consideredValue', 'operatorName'],
  ['instance', 'validatorKey'],
  ['value', 'validatorKey'],
]);

/**
 * Returns true if a property contains query parameters, or a record that a database or CSV parser rejected.
 */
export function isDatabaseData({ holder, key }: Field, classify: KeyClassifier): boolean {
  if (key === 'record' || key === 'raw' || key === 'field') return hasSecretColumn(holder, key, classify);
  const siblingKey = RECORD_KEYS.get(key);
  if (siblingKey !== undefined && safeGet(holder, siblingKey) !== undefined) return true;
  // When `fields` is an array, it contains column names instead of values, so it is not redacted.
  if (!BOUND_KEYS.has(key) || (key === 'fields' && isArray(safeGet(holder, key)))) return false;
  return STATEMENT_KEYS.some((sibling) => isSqlStatement(safeGet(holder, sibling)));
}

/**
 * Returns true if an error from the csv-parse package involves a column with a secret name. The fields of a
 * malformed row may be in the wrong columns, so the whole row is redacted if any column is secret.
 */
function hasSecretColumn(error: object, key: string, classify: KeyClassifier): boolean {
  const columns = key === 'field' ? [safeGet(error, 'column')] : safeGet(error, 'columns');
  if (!isArray(columns) || safeGet(error, 'lines') === undefined) return false;
  return columns.slice(0, MAX_COLUMNS).some((column) => {
    const name = safeGet(column, 'name') ?? column;
    return typeof name === 'string' && isCertain(classify(name));
  });
}

const MAX_COLUMNS = 1000;

/**
 * Finds user data in `error.command.args`, where Redis clients store the arguments of a failed command. The
 * first argument is the Redis key, which is kept. Returns a map with the indexes of all the other arguments.
 */
export function findRedisData(
  list: unknown[],
  field: Field | undefined,
  classify: KeyClassifier,
): Map<number, [number, Sensitivity?]> | undefined {
  const isCommandArgs = field?.key === 'args' && field.outer?.key === 'command';
  const belongsToError = isCommandArgs && isErrorName(safeGet(field.outer?.holder, 'name'));
  if (!belongsToError || classify('args') === 'allowed') return undefined;
  return new Map(list.slice(1).map((_, index) => [index + 1, [0]]));
}

const isErrorName = (name: unknown): boolean => typeof name === 'string' && name.endsWith('Error');
