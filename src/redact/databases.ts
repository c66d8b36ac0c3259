// Where databases and their clients keep the users' data: quoted in a message, or beside a statement.
import { isArray, safeGet } from '../internal/safe-access.js';
import { isCertain, type KeyClassifier, type Sensitivity } from './key-names.js';
import type { Field } from './redaction.js';
import { patternRule, type SecretPattern, type TextRule } from './rule.js';
import { isStatement } from './sql.js';
import { hasRandomRun } from './values.js';

/** An id explains the error and gives nothing away. */
const isId = (value: string): boolean => /^(?:\d{1,12}(?:[,-] ?\d{1,12})*|%s)$/.test(value);

/**
 * A slip explains the error too: a value of the wrong type, such as "NaN" or "2024-02-30", unless it may be a secret
 * or a whole record.
 */
const isHarmlessValue = (value: string): boolean =>
  value.length <= 64 && !hasRandomRun(value) && !/[{@]/.test(value);

/** The data is what lies between `lead` and `end`, or all the rest if the text was cut before its end. */
function between(prefix: RegExp, end: RegExp, unless?: SecretPattern['unless']): SecretPattern {
  const pattern = new RegExp(String.raw`(${prefix.source})(?:(?!${end.source}|\n {4}at )[\s\S])+`, 'g');
  return { pattern, unless };
}

const CLOSING_QUOTE = /\\?"(?![^\s,;.)}"])/;

const HINT =
  /row (?:contains|with)|[Kk]ey(?: \(|: | value)|value|input syntax|literal|Token "|, line \d|\$\d+ = |near |entry '|beginning with/;

export const QUOTED_DATA: TextRule = patternRule(
  HINT,
  () => [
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
      isHarmlessValue,
    ),
    {
      pattern: /(\b(?:value|Token) ")[^"\n]{1,200}(?=" is (?:out of range for|invalid\.))/g,
      unless: isHarmlessValue,
    },
    between(/JSON data, line \d+: |COPY [^\n:]{1,80}, line \d+[^\n:]{0,80}: /, /\n/),
    between(/\$\d+ = '(?!\.\.\.')/, /'(?:$|[,\n])/),
    // PostgreSQL and SQLite
    between(/near \\?"E?'/, /'?\\?"(?:$|[\s:])/),
    // MySQL and MariaDB. The statement that a syntax error quotes may start in the middle of a string.
    between(/Duplicate entry '/, /' for key/, isId),
    between(/[iI]ncorrect \w{1,12} value: '/, /'(?: for |$|\n)/, isHarmlessValue),
    between(/syntax to use near '/, /' at line \d/, (excerpt) => !/['"]/.test(excerpt)),
    // Oracle, SQL Server, MongoDB and Redis
    between(/row with column values \(/, /\) already exists/),
    between(/duplicate key value is \(/, /\)\./, isId),
    between(/Truncated value: '|converting the n?varchar value '/, /'(?:\.| to data type)/, isHarmlessValue),
    between(/dup key: \{ [\w.]{0,80}: /, / \}/, isId),
    between(/with args beginning with: (?=\S)/, /\n/),
  ],
  'data',
);

const STATEMENT_KEYS = ['sql', 'query', 'text', 'statement', 'queryString', 'stmt'];
/** Keys that hold a statement's values if one lies beside them. */
const BOUND_KEYS = new Set(
  'params parameters bindings binds bind value values args replacements fields'.split(' '),
);
/** Keys that hold a record if this other key lies beside them: in MongoDB's errors, and in Sequelize's. */
const RECORD_KEYS = new Map([
  ['keyValue', 'keyPattern'],
  ['op', 'errmsg'],
  ['consideredValue', 'operatorName'],
  ['instance', 'validatorKey'],
  ['value', 'validatorKey'],
]);

/** Whether a key holds what was bound to a statement, or the record that a database refused. */
export function isDatabaseData({ holder, key }: Field, classify: KeyClassifier): boolean {
  if (key === 'record' || key === 'raw' || key === 'field') return hasSecretColumn(holder, key, classify);
  const siblingKey = RECORD_KEYS.get(key);
  if (siblingKey !== undefined && safeGet(holder, siblingKey) !== undefined) return true;
  // As a list, `fields` has the names of columns.
  if (!BOUND_KEYS.has(key) || (key === 'fields' && isArray(safeGet(holder, key)))) return false;
  return STATEMENT_KEYS.some((sibling) => isStatement(safeGet(holder, sibling)));
}

/**
 * Whether an error of csv-parse is about a secret column. The fields of a malformed row may have shifted, so the whole
 * row is hidden if any column is secret.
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

/** What follows the key in the arguments of a Redis command that has failed is bound to it. */
export function findRedisData(
  list: unknown[],
  field: Field | undefined,
  classify: KeyClassifier,
): Map<number, [number, Sensitivity?]> | undefined {
  const belongsToError =
    field?.key === 'args' &&
    field.outer?.key === 'command' &&
    isErrorName(safeGet(field.outer.holder, 'name'));
  if (!belongsToError || classify('args') === 'allowed') return undefined;
  return new Map(list.slice(1).map((_, index) => [index + 1, [0]]));
}

const isErrorName = (name: unknown): boolean => typeof name === 'string' && name.endsWith('Error');
