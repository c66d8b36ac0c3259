// Secrets that are named not by their own key, but by the value next to them.
import { peek } from '../../errors/probe.js';
import type { Redactor } from './redactor.js';

/** `{ name: 'Authorization', value }`, a validator's `{ path: 'password', value }`, Redis's `{ name: 'auth', args }`. */
const NAMING_KEYS = ['name', 'Name', 'key', 'Key', 'command', 'field', 'path', 'param', 'property', 'header'];
const VALUE_KEY = /^(?:values?|args|input|received)$/i;
/** Redis commands whose arguments can hold a password. */
const SECRET_COMMAND = /^(?:hello|migrate|acl|config)$/i;

export function isNamedBySibling(holder: object, key: string, redactor: Redactor): boolean {
  if (!VALUE_KEY.test(key)) return false;
  return NAMING_KEYS.some((namingKey) => {
    const name = peek(holder, namingKey);
    if (typeof name !== 'string') return false;
    return redactor.isSecret(name) || (redactor.enabled && key === 'args' && SECRET_COMMAND.test(name));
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
  const alternates = listKey === undefined ? list.length === 2 : /headers$/i.test(listKey);
  const isName = (alternates && index % 2 === 1) || (name[0] === '-' && !name.includes('='));
  return isName && redactor.isSecret(name);
}
