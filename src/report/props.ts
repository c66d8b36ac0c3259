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
  link: object,
  node: ErrorNode,
  snapshot: Snapshot,
  depth: number,
  field?: Field,
): JsonObject | undefined {
  if (!isError(link) && (safeGet(link, Symbol.iterator) !== undefined || isResponse(link))) {
    snapshot.ancestors.pop();
    const value = copyValue(link, snapshot, depth);
    snapshot.ancestors.push(link);
    return { value };
  }
  const found = propsOf(link, node, snapshot);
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
const POSITION = /^(?:line|column|sourceURL|originalLine|originalColumn|fileName|lineNumber|columnNumber)$/;

/** Vendor SDKs store their own state on errors, such as Sentry's `__SENTRY_ERROR_LOCAL_VARIABLES__`. */
const SDK_PROPERTY = /^__?(?:sentry|rollbar|bugsnag|airbrake)/i;

/** The facts that `node` has no field for, and how many more there are. */
function propsOf(
  link: object,
  node: ErrorNode,
  snapshot: Snapshot,
): { props: Props; omitted: number } | undefined {
  const isProp = (name: string): boolean => !hasOwnField(link, name, node) && isData(link, name);
  // Listing hidden properties is slow, and errhub's own links have none to show.
  const own = safeCall(
    () => (roleOf(link) ? snapshot.keysOf(link).filter(isProp) : snapshot.keysOf(link, isProp)),
    [],
  );
  const inherited = isError(link) ? safeCall(() => inheritedKeys(Object.getPrototypeOf(link)), []) : [];
  if (own.length + inherited.length === 0) return undefined;

  const props: Props = {};
  const { items } = snapshot.limits;
  const isNew = (value: unknown): boolean => !isObject(value) || (value !== link && value !== causeOf(link));
  for (const name of own.slice(0, items)) {
    const value = isEnumerable(link, name) ? safeGetOrMarker(link, name) : hiddenPropertyOf(link, name);
    if (isNew(value)) safeSet(props, name, value);
  }
  for (const name of inherited) {
    if (Object.hasOwn(props, name) || hasOwnField(link, name, node)) continue;
    const value = hiddenPropertyOf(link, name);
    if (value === false && /^(?:is|has)[A-Z]/.test(name)) continue;
    // A getter is often another name for a property.
    if (isNew(value) && !(isObject(value) && Object.values(props).includes(value)))
      safeSet(props, name, value);
  }
  return { props, omitted: Math.max(0, own.length - items) };
}

/** Whether the report shows a property in a place of its own. */
function hasOwnField(link: object, key: string, node: ErrorNode): boolean {
  switch (key) {
    case 'stack':
    case 'cause':
      return true;
    case 'name':
    case 'message':
      return isError(link) || typeof safeGet(link, 'message') === 'string';
    case 'code':
      return node.code !== undefined;
    case 'errors':
      return membersOf(link) !== undefined;
    case 'context':
      return isPlainObject(safeGet(link, key));
    default:
      return (key === 'error' || key === 'suppressed') && isSuppressedError(link);
  }
}

/** A hidden property may be data, as a ZodError's `issues` are. A method or a private name is not. */
function isData(holder: object, key: string): boolean {
  const { enumerable, value, get } = Object.getOwnPropertyDescriptor(holder, key) ?? {};
  if (typeof value === 'function') return false;
  if (enumerable === true) return key[0] !== '_' || !SDK_PROPERTY.test(key);
  return key[0] !== '_' && (get !== undefined || (value !== undefined && !POSITION.test(key)));
}

function isEnumerable(link: object, key: string): boolean {
  return safeCall(() => Object.prototype.propertyIsEnumerable.call(link, key), true);
}

/** A property that the error does not list. One that throws, or gives a method or a promise, is no fact. */
function hiddenPropertyOf(link: object, key: string): unknown {
  const value = ignoreRejection(safeGet(link, key));
  return typeof value === 'function' || isThenable(value) ? undefined : value;
}

const inheritedByClass = new WeakMap<object, string[]>();

/** The data and getters of an error's classes, but not their constants. */
function inheritedKeys(prototype: object | null): string[] {
  if (prototype === null) return [];
  const known = inheritedByClass.get(prototype);
  if (known) return known;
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
