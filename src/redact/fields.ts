// Secrets in data, which are named by their key or by what lies next to them.
import { countOf } from '../errors/chain.js';
import { isValueKey } from '../errors/describe.js';
import { isArray, isObject, isPlainObject, safeGet } from '../internal/safe-access.js';
import { isCertain, type KeyClassifier, type Sensitivity, weakened } from './key-names.js';
import type { Field } from './redaction.js';
import { containsMatch, looksRandom } from './values.js';

/** `{ name: 'Authorization', value }`, a validator's `{ path: 'password', value }`, Redis's `{ name: 'auth', args }`. */
const NAMING_KEYS =
  'name Name key Key ParameterKey command field fieldName path instancePath dataPath pointer loc param property header';

/** Where HTTP clients and servers keep a query's parameters and cookies. */
const PARAMETERS = /^(?:params|query|searchParams|qs|cookies)$/;

/** Redis commands whose arguments can hold a password. */
const SECRET_COMMAND = /^(?:auth|hello|migrate|acl|config)$/i;

/** `--no-password` takes no argument. */
const FLAG_WITH_VALUE = /^-(?!-no-|-skip-)[^=]*$/;

/** An object under such a name often holds settings, or who is logged in. Each field is judged on its own, and is hidden if it looks random. */
const AUTH_SECTION = /^(?:auth|authentication|authorization|cookie)$/i;

/** Beside those of `isValueKey`: a change's two sides, CloudFormation's parameters, and superstruct's way to a value. */
const MORE_VALUE_KEYS = new Set(['from', 'to', 'oldValue', 'newValue', 'ParameterValue', 'branch']);

/** The private members of a JSON Web Key (RFC 7518, and `priv` of the post-quantum key types). */
const JWK_SECRETS = new Set(['d', 'k', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'priv']);

export function sensitivityOfKey(
  { holder, key, outer }: Field,
  value: unknown,
  classify: KeyClassifier,
): Sensitivity {
  const sensitivity = classify(key, true);
  if (sensitivity === 'secret' && isPlainObject(value) && AUTH_SECTION.test(key)) return 'harmless';
  if (isCertain(sensitivity) || sensitivity === 'allowed') return sensitivity;
  if (sensitivity === 'parameter' && PARAMETERS.test(outer?.key ?? '')) return sensitivity;
  if (JWK_SECRETS.has(key) && safeGet(holder, 'kty') !== undefined) return 'secret';
  // Beside a user name, `key` is a password. Mailgun's user name is always "api".
  const user = key === 'key' ? (safeGet(holder, 'username') ?? safeGet(holder, 'user')) : undefined;
  if (typeof user === 'string') return user === 'api' ? 'secret' : 'likely';
  if (isInAuthSection(outer) && (isArray(value) ? containsMatch(value, looksRandom) : looksRandom(value)))
    return 'secret';
  return sensitivity === 'parameter' ? 'harmless' : sensitivity;
}

function isInAuthSection(field: Field | undefined): boolean {
  return field !== undefined && (AUTH_SECTION.test(field.key) || isInAuthSection(field.outer));
}

/** The verdict on a key such as `value`, by a secret's name beside it or above it. */
export function sensitivityFromSiblings({ holder, key, outer }: Field, classify: KeyClassifier): Sensitivity {
  if (!isValueKey(key, holder) && !MORE_VALUE_KEYS.has(key)) return 'harmless';
  const siblingNames = NAMING_KEYS.split(' ').flatMap(
    (namingKey) => lastNameIn(safeGet(holder, namingKey)) ?? [],
  );
  if (key === 'args' && siblingNames.some((name) => SECRET_COMMAND.test(name))) return 'named';
  return [outer?.key ?? '', ...siblingNames].map((name) => classify(name)).find(isCertain) ?? 'harmless';
}

/** A path may be a list of names, indexes and `{ key }` steps. */
function lastNameIn(path: unknown): string | undefined {
  if (!isArray(path)) return typeof path === 'string' ? path : undefined;
  const length = countOf(path);
  return [safeGet(path, length - 1), safeGet(path, length - 2)]
    .map((step) => (isObject(step) ? safeGet(step, 'key') : step))
    .find((step) => typeof step === 'string');
}

/**
 * The verdict on an item of a list, by the item before it. Most lists of words are just that, so the name is sure
 * only as a flag (`--password x`) or a command (`AUTH user x`), or in a list of headers or a pair.
 */
export function sensitivityOfItem(
  list: unknown[],
  index: number,
  listKey: string | undefined,
  classify: KeyClassifier,
): Sensitivity {
  const [first, name, item] = [list[0], list[index - 1], list[index]];
  if (index > 0 && typeof first === 'string' && SECRET_COMMAND.test(first)) {
    // `gh auth login` has the same first word.
    const isRedis = list.length <= 3 && listKey !== 'spawnargs' && /^$|arg|command|cmd/i.test(listKey ?? '');
    if (first === first.toUpperCase() || (first === 'auth' && isRedis)) return 'named';
  }
  // A list of ids or sentences holds no names.
  if (typeof name !== 'string' || !/^[a-z_-][a-z\d_.-]{1,40}$/i.test(name) || /\d{4}/.test(name))
    return 'harmless';
  if (name === '-u' || name === '--user')
    return /:(?!\d+$)/.test(typeof item === 'string' ? item : '') ? 'secret' : 'harmless';
  const alternates = listKey === undefined ? list.length === 2 : /headers$/i.test(listKey);
  if (name[0] === '-') return FLAG_WITH_VALUE.test(name) ? classify(name) : 'harmless';
  return alternates && index % 2 === 1 ? classify(name) : weakened(classify(name));
}
