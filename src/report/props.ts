// Collects an error's additional properties for the `props` field of a report. These include non-enumerable
// properties, and properties that the error inherits from its classes.
import { copyEntries, copyValue } from '../data/copy.js';
import type { JsonObject, Snapshot } from '../data/snapshot.js';
import { causeOf, isSuppressedError, membersOf } from '../errors/chain.js';
import { isResponse } from '../errors/describe.js';
import { roleOf } from '../errors/metadata.js';
import {
  ignoreRejection,
  isError,
  isObject,
  isPlainObject,
  isThenable,
  safeCall,
  safeGet,
  safeGetOrMarker,
  safeSet,
} from '../internal/safe-access.js';
import type { Field } from '../redact/redaction.js';
import type { ErrorNode } from './report.js';
import { type Props, summarizeProps } from './summarize-props.js';

/**
 * Returns a redacted copy of an error's additional properties, or `undefined` if it has none. If the "error"
 * is really an array, a Map or a fetch Response (any value can be a `cause`), the result is `{ value }`.
 *
 * @param field - The object and key that hold the error, if the error is nested in other data.
 */
export function copyProps(
  error: object,
  node: ErrorNode,
  snapshot: Snapshot,
  depth: number,
  field?: Field,
): JsonObject | undefined {
  if (!isError(error) && (safeGet(error, Symbol.iterator) !== undefined || isResponse(error))) {
    snapshot.ancestors.pop();
    const value = copyValue(error, snapshot, depth);
    snapshot.ancestors.push(error);
    return { value };
  }
  const found = propsOf(error, node, snapshot);
  if (!found) return undefined;
  const { props, omitted } = found;
  safeCall(() => summarizeProps(props, snapshot));

  const keys = Object.keys(props).filter((name) => props[name] !== undefined);
  // `name` is not copied, but redaction needs to see it. For example, in
  // `{ name: 'password', value: 'abc' }`, the name shows that `value` is a secret.
  props.name ??= node.name;
  return keys.length > 0 ? copyEntries(props, keys, snapshot, depth, field, omitted) : undefined;
}

/** The maximum number of prototypes that are searched for inherited properties. */
const MAX_CLASSES = 16;
/**
 * Matches the source position properties, such as `lineNumber`, that Bun, Safari and Firefox add to every
 * error. Reports omit them, because the stack trace has the same information.
 */
const POSITION_PROPERTY =
  /^(?:line|column|sourceURL|originalLine|originalColumn|fileName|lineNumber|columnNumber)$/;

/**
 * Matches the properties in which vendor SDKs store their internal state on an error, such as Sentry's
 * `__SENTRY_ERROR_LOCAL_VARIABLES__`. Reports omit them.
 */
const SDK_PROPERTY = /^__?(?:sentry|rollbar|bugsnag|airbrake)/i;

/**
 * Reads the error's properties, except those that the report stores separately, such as `message` and
 * `stack`. `omitted` is the number of properties that were skipped because of the `limits.items` option.
 */
function propsOf(
  error: object,
  node: ErrorNode,
  snapshot: Snapshot,
): { props: Props; omitted: number } | undefined {
  const isProp = (name: string): boolean => !hasDedicatedField(error, name, node) && isData(error, name);
  // Listing non-enumerable properties is slow. It is skipped for the wrapper errors that errhub creates
  // (those with a role), because they have no such properties worth reporting.
  const listKeys = (): string[] =>
    roleOf(error) ? snapshot.keysOf(error).filter(isProp) : snapshot.keysOf(error, isProp);
  const ownKeys = safeCall(listKeys, []);
  const inherited = isError(error) ? safeCall(() => inheritedKeys(Object.getPrototypeOf(error)), []) : [];
  if (ownKeys.length + inherited.length === 0) return undefined;

  const props: Props = {};
  const { items } = snapshot.limits;
  const isNew = (value: unknown): boolean =>
    !isObject(value) || (value !== error && value !== causeOf(error));
  for (const name of ownKeys.slice(0, items)) {
    const value = isEnumerable(error, name) ? safeGetOrMarker(error, name) : hiddenPropertyOf(error, name);
    if (isNew(value)) safeSet(props, name, value);
  }
  for (const name of inherited) {
    if (Object.hasOwn(props, name) || hasDedicatedField(error, name, node)) continue;
    const value = hiddenPropertyOf(error, name);
    if (value === false && /^(?:is|has)[A-Z]/.test(name)) continue;
    // Skips an object that was already collected, because a getter is often an alias for another property.
    if (isNew(value) && !(isObject(value) && Object.values(props).includes(value)))
      safeSet(props, name, value);
  }
  return { props, omitted: Math.max(0, ownKeys.length - items) };
}

/** Returns `true` if the report has a separate field for this property, so `props` must not repeat it. */
function hasDedicatedField(error: object, key: string, node: ErrorNode): boolean {
  switch (key) {
    case 'stack':
    case 'cause':
      return true;
    case 'name':
    case 'message':
      return isError(error) || typeof safeGet(error, 'message') === 'string';
    case 'code':
      return node.code !== undefined;
    case 'errors':
      return membersOf(error) !== undefined;
    case 'context':
      return isPlainObject(safeGet(error, key));
    default:
      return (key === 'error' || key === 'suppressed') && isSuppressedError(error);
  }
}

/**
 * Returns `true` if a property holds data worth reporting. Non-enumerable properties can qualify, such as the
 * `issues` of a ZodError. Methods, vendor SDK state and non-enumerable names that start with `_` do not.
 */
function isData(holder: object, key: string): boolean {
  const { enumerable, value, get } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
  if (typeof value === 'function') return false;
  if (enumerable === true) return key[0] !== '_' || !SDK_PROPERTY.test(key);
  return key[0] !== '_' && (get !== undefined || (value !== undefined && !POSITION_PROPERTY.test(key)));
}

function isEnumerable(error: object, key: string): boolean {
  return safeCall(() => Object.prototype.propertyIsEnumerable.call(error, key), true);
}

/**
 * Reads a non-enumerable or inherited property. Returns `undefined` if its getter throws, or if the value is
 * a function or a promise, because those are not useful in a report.
 */
function hiddenPropertyOf(error: object, key: string): unknown {
  const value = ignoreRejection(safeGet(error, key));
  return typeof value === 'function' || isThenable(value) ? undefined : value;
}

const inheritedByClass = new WeakMap<object, string[]>();

/**
 * Returns the names of the data properties and getters that an error inherits from its classes. Constants
 * (names in upper case, such as `TIMEOUT_ERR`) are excluded. The result is cached for each class.
 */
function inheritedKeys(prototype: object | null): string[] {
  if (prototype === null) return [];
  const cached = inheritedByClass.get(prototype);
  if (cached) return cached;
  const keys = new Set<string>();
  let holder: object | null = prototype;
  for (let level = 0; holder && level < MAX_CLASSES; level++, holder = Object.getPrototypeOf(holder)) {
    for (const key of Object.getOwnPropertyNames(holder)) {
      if (!/^(?:name|message|stack|_.*|[A-Z\d_]+)$/.test(key) && isData(holder, key)) keys.add(key);
    }
  }
  const list = [...keys].slice(0, 100);
  inheritedByClass.set(prototype, list);
  return list;
}
