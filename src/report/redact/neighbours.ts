// Secrets that are named not by their own key, but by the value next to them.
import { countOf } from '../../errors/chain.js';
import { isValueKey } from '../../errors/describe.js';
import { isArray, isObject, peek } from '../../errors/probe.js';
import { isSecretParameter } from './keys.js';
import type { Names } from './names.js';
import { isStatement } from './statements.js';

/** `{ name: 'Authorization', value }`, a validator's `{ path: 'password', value }`, Redis's `{ name: 'auth', args }`. */
const NAMING_KEYS =
  'name Name key Key command field fieldName path instancePath dataPath pointer loc param property header'.split(
    ' ',
  );
/** Where HTTP clients and servers keep a query string's parameters. */
const QUERY_KEYS = ['params', 'query', 'searchParams', 'qs'];
/** Redis commands whose arguments can hold a password. */
const SECRET_COMMAND = /^(?:auth|hello|migrate|acl|config)$/i;
const COMMAND_KEY = /args$|argv$|^(?:arguments|commands?|cmd)$/i;
/** `--no-password` takes no argument. */
const FLAG_WITH_VALUE = /^-(?!-no-|-skip-)[^=]*$/;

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

/** `holderKey` is the key under which `holder` itself lies. */
export function isNamedBySibling(
  holder: object,
  key: string,
  holderKey: string | undefined,
  names: Names,
): boolean {
  if (holderKey !== undefined && QUERY_KEYS.includes(holderKey) && isSecretParameter(key)) return true;
  if (!isValueKey(key, holder)) return false;
  return NAMING_KEYS.some((namingKey) => {
    const name = lastNameIn(peek(holder, namingKey));
    return name !== undefined && (names.isSecret(name) || (key === 'args' && SECRET_COMMAND.test(name)));
  });
}

/** A path may be a list of names, indexes and `{ key }` steps. */
function lastNameIn(path: unknown): string | undefined {
  if (!isArray(path)) return typeof path === 'string' ? path : undefined;
  const length = countOf(path);
  return [peek(path, length - 1), peek(path, length - 2)]
    .map((step) => (isObject(step) ? peek(step, 'key') : step))
    .find((step) => typeof step === 'string');
}

/** Whether a key holds what was bound to a statement, or the record that a database refused. */
export function isBound(holder: object, key: string): boolean {
  const witness = RECORD_KEYS.get(key);
  if (witness !== undefined && peek(holder, witness) !== undefined) return true;
  // As a list, `fields` has the names of columns.
  if (!BOUND_KEYS.has(key) || (key === 'fields' && isArray(peek(holder, key)))) return false;
  return STATEMENT_KEYS.some((sibling) => isStatement(peek(holder, sibling)));
}

/** Whether a text is a statement by its key, however odd its SQL. A `query` may also be what a user searched for. */
export function isStatementUnder(key: string | undefined, text: string): boolean {
  return (key === 'sql' || key === 'query' || key === 'statement') && isStatement(text);
}

/** The program that a list of arguments may belong to. */
export function programOf(holder: object | undefined): string {
  const program = ['path', 'file', 'spawnfile', 'command', 'cmd', 'program', 'bin']
    .map((key) => peek(holder, key))
    .find((value) => typeof value === 'string');
  return program?.slice(-100) ?? '';
}

/**
 * Whether an item of a list follows a secret's name. Most lists of words are just that, so the name must
 * be a flag (`--password x`) or a command (`AUTH user x`), or the list must be headers or a pair in a list.
 */
export function isNamedByPrevious(
  list: unknown[],
  index: number,
  listKey: string | undefined,
  names: Names,
): boolean {
  if (index === 0) return false;
  const first = list[0];
  const isCommand = typeof first === 'string' && SECRET_COMMAND.test(first);
  if (isCommand && (first === first.toUpperCase() || (first === 'auth' && isRedisList(list, listKey))))
    return true;
  const name = list[index - 1];
  if (typeof name !== 'string') return false;
  const item = list[index];
  if ((name === '-u' || name === '--user') && typeof item === 'string' && /:(?!\d+$)/.test(item)) return true;
  const alternates = listKey === undefined ? list.length === 2 : /headers$/i.test(listKey);
  const isName = (alternates && index % 2 === 1) || FLAG_WITH_VALUE.test(name);
  return isName && names.hides(name, item);
}

/** `gh auth login` has the same first word. */
function isRedisList(list: unknown[], key: string | undefined): boolean {
  return list.length <= 3 && key !== 'spawnargs' && (key === undefined || COMMAND_KEY.test(key));
}
