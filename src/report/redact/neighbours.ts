// Secrets that are named not by their own key, but by the value next to them.
import { isValueKey } from '../../errors/describe.js';
import { isArray, peek } from '../../errors/probe.js';
import { isSecretParameter } from './keys.js';
import type { Redactor } from './redactor.js';

/** `{ name: 'Authorization', value }`, a validator's `{ path: 'password', value }`, Redis's `{ name: 'auth', args }`. */
const NAMING_KEYS = ['name', 'Name', 'key', 'Key', 'command', 'field', 'path', 'param', 'property', 'header'];
/** Where HTTP clients and servers keep a query string's parameters. */
const QUERY_KEYS = ['params', 'query', 'searchParams', 'qs'];
/** Redis commands whose arguments can hold a password. */
const SECRET_COMMAND = /^(?:hello|migrate|acl|config)$/i;

/** `holderKey` is the key under which `holder` itself lies. */
export function isNamedBySibling(
  holder: object,
  key: string,
  holderKey: string | undefined,
  redactor: Redactor,
): boolean {
  if (!redactor.enabled) return false;
  if (holderKey !== undefined && QUERY_KEYS.includes(holderKey) && isSecretParameter(key)) return true;
  if (!isValueKey(key)) return false;
  return NAMING_KEYS.some((namingKey) => {
    const naming = peek(holder, namingKey);
    const name = isArray(naming) ? peek(naming, Number(peek(naming, 'length')) - 1) : naming;
    return (
      typeof name === 'string' && (redactor.isSecret(name) || (key === 'args' && SECRET_COMMAND.test(name)))
    );
  });
}

/**
 * Whether an item of a list follows a secret's name. Most lists of words are just that, so the name must
 * be a flag (`--password x`) or a command (`AUTH user x`), or the list must be headers or a pair in a list.
 */
export function isNamedByPrevious(
  list: unknown[],
  index: number,
  listKey: string | undefined,
  redactor: Redactor,
): boolean {
  if (index === 0 || !redactor.enabled) return false;
  if (peek(list, 0) === 'AUTH') return true;
  const name = peek(list, index - 1);
  if (typeof name !== 'string') return false;
  const item = peek(list, index);
  if ((name === '-u' || name === '--user') && typeof item === 'string' && /:(?!\d+$)/.test(item)) return true;
  const alternates = listKey === undefined ? list.length === 2 : /headers$/i.test(listKey);
  const isName = (alternates && index % 2 === 1) || (name[0] === '-' && !name.includes('='));
  return isName && redactor.isSecret(name);
}
