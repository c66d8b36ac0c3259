// Decides whether an object property or an array item is a secret, based on its key or on the values next to
// it.
import { safeLength } from '../errors/chain.js';
import { isValueKey } from '../errors/describe.js';
import { isArray, isObject, isPlainObject, safeGet } from '../internal/safe-access.js';
import { isCertain, type KeyClassifier, lowerSensitivity, type Sensitivity } from './key-names.js';
import type { Field } from './redaction.js';
import { containsMatch, looksRandom } from './values.js';

/**
 * Keys that tell which field a sibling `value` property belongs to. Examples are `name` in
 * `{ name: 'Authorization', value }`, and `path` in a validation error's `{ path: 'password', value }`.
 */
const NAMING_KEYS =
  'name Name key Key ParameterKey command field fieldName path instancePath dataPath pointer loc param property header';

/** Matches the keys under which HTTP clients and servers store query parameters and cookies. */
const PARAMETERS = /^(?:params|query|searchParams|qs|cookies)$/;

/** Matches the Redis commands whose arguments can contain a password. */
const SECRET_COMMAND = /^(?:auth|hello|migrate|acl|config)$/i;

/**
 * Matches a command-line flag whose value may be the next argument, such as `--password`. Does not match
 * `--password=x`, or flags that take no value, such as `--no-password`.
 */
const FLAG_WITH_VALUE = /^-(?!-no-|-skip-)[^=]*$/;

/**
 * Matches keys such as `auth`, whose object often contains settings or the current user instead of a secret.
 * Such an object is not redacted as a whole. Each field is checked separately, and is also redacted if its
 * value looks random.
 */
const AUTH_SECTION = /^(?:auth|authentication|authorization|cookie)$/i;

/**
 * More keys that, like `value`, can hold the value of a field that is named elsewhere, as in
 * `{ field: 'password', oldValue: '…' }`. They are used by change records (`from`, `to`, `oldValue`,
 * `newValue`), AWS CloudFormation (`ParameterValue`) and superstruct's validation errors (`branch`).
 */
const MORE_VALUE_KEYS = new Set(['from', 'to', 'oldValue', 'newValue', 'ParameterValue', 'branch']);

/** The private fields of a JSON Web Key. RFC 7518 defines all except `priv`, which post-quantum keys use. */
const JWK_SECRETS = new Set(['d', 'k', 'p', 'q', 'dp', 'dq', 'qi', 'oth', 'priv']);

/**
 * Returns how likely an object property is to hold a secret, based on its key and on the object that contains
 * it.
 */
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
  // In an object that also has a user name, `key` is probably a password. With the user name "api" it is
  // certainly one, because Mailgun's client is configured that way.
  const user = key === 'key' ? (safeGet(holder, 'username') ?? safeGet(holder, 'user')) : undefined;
  if (typeof user === 'string') return user === 'api' ? 'secret' : 'likely';
  if (isInAuthSection(outer) && (isArray(value) ? containsMatch(value, looksRandom) : looksRandom(value)))
    return 'secret';
  return sensitivity === 'parameter' ? 'harmless' : sensitivity;
}

function isInAuthSection(field: Field | undefined): boolean {
  return field !== undefined && (AUTH_SECTION.test(field.key) || isInAuthSection(field.outer));
}

/**
 * Returns how likely a generic key such as `value` is to hold a secret, based on a sibling property or the
 * parent key. For example, `value` is secret in `{ name: 'password', value }` and in
 * `{ password: { value } }`.
 */
export function sensitivityFromSiblings({ holder, key, outer }: Field, classify: KeyClassifier): Sensitivity {
  if (!isValueKey(key, holder) && !MORE_VALUE_KEYS.has(key)) return 'harmless';
  const siblingNames = NAMING_KEYS.split(' ').flatMap(
    (namingKey) => lastNameIn(safeGet(holder, namingKey)) ?? [],
  );
  if (key === 'args' && siblingNames.some((name) => SECRET_COMMAND.test(name))) return 'named';
  return [outer?.key ?? '', ...siblingNames].map((name) => classify(name)).find(isCertain) ?? 'harmless';
}

/**
 * Returns the field name at the end of a validation error's path. The path is either a string, or an array of
 * names, indexes and `{ key }` objects, such as `['user', 'passwords', 0]`.
 */
function lastNameIn(path: unknown): string | undefined {
  if (!isArray(path)) return typeof path === 'string' ? path : undefined;
  const length = safeLength(path);
  return [safeGet(path, length - 1), safeGet(path, length - 2)]
    .map((step) => (isObject(step) ? safeGet(step, 'key') : step))
    .find((step) => typeof step === 'string');
}

/**
 * Returns how likely an array item is to be a secret, treating the previous item as its name. The name is
 * fully trusted only for a flag (`--password x`), a Redis command (`AUTH user x`), a header list or a
 * `[name, value]` pair. Other arrays are often just lists of words, such as `['token', 'user']`, so there an
 * item is redacted only if it does not look like an ordinary word.
 */
export function sensitivityOfItem(
  list: unknown[],
  index: number,
  listKey: string | undefined,
  classify: KeyClassifier,
): Sensitivity {
  const [first, name, item] = [list[0], list[index - 1], list[index]];
  if (index > 0 && typeof first === 'string' && SECRET_COMMAND.test(first)) {
    // A lower-case "auth" is not always the Redis command. It also starts the arguments of `gh auth login`.
    const isRedis = list.length <= 3 && listKey !== 'spawnargs' && /^$|arg|command|cmd/i.test(listKey ?? '');
    if (first === first.toUpperCase() || (first === 'auth' && isRedis)) return 'named';
  }
  // The previous item counts as a name only if it looks like an identifier, and not like an id or a sentence.
  if (typeof name !== 'string' || !/^[a-z_-][a-z\d_.-]{1,40}$/i.test(name) || /\d{4}/.test(name))
    return 'harmless';
  if (name === '-u' || name === '--user')
    return /:(?!\d+$)/.test(typeof item === 'string' ? item : '') ? 'secret' : 'harmless';
  const alternates = listKey === undefined ? list.length === 2 : /headers$/i.test(listKey);
  if (name[0] === '-') return FLAG_WITH_VALUE.test(name) ? classify(name) : 'harmless';
  return alternates && index % 2 === 1 ? classify(name) : lowerSensitivity(classify(name));
}
