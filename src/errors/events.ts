// The events of a page or a WebSocket, which are thrown and rejected with as if they were errors.
import { isError, isObject, isPlainObject, safeGet } from '../internal/safe-access.js';

const MAX_NAME_LENGTH = 200;

/** The `ws` package has events of its own making, so this goes by the look. */
export function isEvent(value: unknown): value is object {
  if (!isObject(value) || typeof safeGet(value, 'type') !== 'string') return false;
  return !isError(value) && !isPlainObject(value) && safeGet(value, 'target') !== undefined;
}

/** What an event carries. */
export function payloadOf(event: object): unknown {
  // A UIEvent's `detail` is a count of clicks.
  const detail = safeGet(event, 'view') === undefined ? safeGet(event, 'detail') : undefined;
  return safeGet(event, 'error') ?? (safeGet(event, 'reason') || undefined) ?? detail ?? undefined;
}

/** `"error" event at img#logo https://shop.example/logo.png`. */
export function describeEvent(event: object): string {
  const target = safeGet(event, 'target');
  const url = ['src', 'href', 'url'].map((key) => stringProperty(target, key)).find(Boolean);
  const location = [describeElement(target), url?.startsWith('data:') ? '' : url].join(' ').trim();
  return `"${safeGet(event, 'type')}" event${location && ` at ${location}`}`;
}

/** `button#pay.primary`, or else a target's class. It has nothing of what an element shows or holds. */
export function describeElement(target: unknown): string {
  const tag = stringProperty(target, 'localName');
  if (!tag) return stringProperty(safeGet(target, 'constructor'), 'name');
  const [id, classes, name] = ['id', 'className', 'name'].map((key) => stringProperty(target, key).trim());
  const parts = [
    tag,
    id && `#${id}`,
    classes && `.${classes.split(/\s+/, 3).join('.')}`,
    name && `[name=${name}]`,
  ];
  return parts.join('').slice(0, MAX_NAME_LENGTH);
}

function stringProperty(holder: unknown, key: string): string {
  const value = safeGet(holder, key);
  return typeof value === 'string' ? value : '';
}
