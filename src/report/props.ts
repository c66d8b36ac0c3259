// What an error holds beyond the fields of its node: its own properties, listed or not, and those of its classes.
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

/** `slot` is where the error lies, if it is within a value. A cause that is a list, a map or a response is shown as `value`. */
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
  // `name` is not among the keys, but redaction reads it: in `{ name: 'password', value }` it names the secret.
  props.name ??= node.name;
  return keys.length > 0 ? copyEntries(props, keys, snapshot, depth, field, omitted) : undefined;
}

const MAX_CLASSES = 16;
/** Bun, Safari and Firefox put these on each error, and its stack has the same. */
const POSITION_PROPERTY =
  /^(?:line|column|sourceURL|originalLine|originalColumn|fileName|lineNumber|columnNumber)$/;

/** Vendor SDKs store their own state on errors, such as Sentry's `__SENTRY_ERROR_LOCAL_VARIABLES__`. */
const SDK_PROPERTY = /^__?(?:sentry|rollbar|bugsnag|airbrake)/i;

/** The facts that `node` has no field for, and how many more there are. */
function propsOf(
  error: object,
  node: ErrorNode,
  snapshot: Snapshot,
): { props: Props; omitted: number } | undefined {
  const isProp = (name: string): boolean => !hasDedicatedField(error, name, node) && isData(error, name);
  // Listing hidden properties is slow, and errhub's own links have none to show.
  const ownKeys = safeCall(
    () => (roleOf(error) ? snapshot.keysOf(error).filter(isProp) : snapshot.keysOf(error, isProp)),
    [],
  );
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
    // A getter is often another name for a property.
    if (isNew(value) && !(isObject(value) && Object.values(props).includes(value)))
      safeSet(props, name, value);
  }
  return { props, omitted: Math.max(0, ownKeys.length - items) };
}

/** Whether the report shows a property in a place of its own. */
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

/** A hidden property may be data, as a ZodError's `issues` are. A method or a private name is not. */
function isData(holder: object, key: string): boolean {
  const { enumerable, value, get } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
  if (typeof value === 'function') return false;
  if (enumerable === true) return key[0] !== '_' || !SDK_PROPERTY.test(key);
  return key[0] !== '_' && (get !== undefined || (value !== undefined && !POSITION_PROPERTY.test(key)));
}

function isEnumerable(error: object, key: string): boolean {
  return safeCall(() => Object.prototype.propertyIsEnumerable.call(error, key), true);
}

/** A property that the error does not list. One that throws, or gives a method or a promise, is no fact. */
function hiddenPropertyOf(error: object, key: string): unknown {
  const value = ignoreRejection(safeGet(error, key));
  return typeof value === 'function' || isThenable(value) ? undefined : value;
}

const inheritedByClass = new WeakMap<object, string[]>();

/** The data and getters of an error's classes, but not their constants. */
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
