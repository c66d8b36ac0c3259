// Describes DOM and WebSocket events. Applications often throw them, or reject promises with them, as if they
// were errors.
import { isError, isObject, isPlainObject, safeGet } from '../internal/safe-access.js';

const MAX_NAME_LENGTH = 200;

/**
 * Returns whether a value looks like an event. `instanceof Event` is not enough, because the `ws` package
 * defines its own event classes.
 */
export function isEvent(value: unknown): value is object {
  if (!isObject(value) || typeof safeGet(value, 'type') !== 'string') return false;
  return !isError(value) && !isPlainObject(value) && safeGet(value, 'target') !== undefined;
}

/** Returns the payload of an event: its `error`, `reason` or `detail` property. */
export function payloadOf(event: object): unknown {
  // Ignore the `detail` of a UIEvent (an event with a `view`), because it is only a click count.
  const detail = safeGet(event, 'view') === undefined ? safeGet(event, 'detail') : undefined;
  return safeGet(event, 'error') ?? (safeGet(event, 'reason') || undefined) ?? detail ?? undefined;
}

/** Builds a message for an event, such as `"error" event at img#logo https://shop.example/logo.png`. */
export function describeEvent(event: object): string {
  const target = safeGet(event, 'target');
  const url = ['src', 'href', 'url'].map((key) => stringProperty(target, key)).find(Boolean);
  const location = [describeElement(target), url?.startsWith('data:') ? '' : url].join(' ').trim();
  return `"${safeGet(event, 'type')}" event${location && ` at ${location}`}`;
}

/**
 * Describes a DOM element as a CSS selector, such as `button#pay.primary`. The text and value of the element
 * are never included. For an event target that is not an element, returns its class name.
 */
export function describeElement(target: unknown): string {
  const tag = stringProperty(target, 'localName');
  if (!tag) return stringProperty(safeGet(target, 'constructor'), 'name');
  const [id, classes, name] = ['id', 'className', 'name'].map((key) => stringProperty(target, key).trim());
  const classNames = classes && `.${classes.split(/\s+/, 3).join('.')}`;
  const parts = [tag, id && `#${id}`, classNames, name && `[name=${name}]`];
  return parts.join('').slice(0, MAX_NAME_LENGTH);
}

function stringProperty(holder: unknown, key: string): string {
  const value = safeGet(holder, key);
  return typeof value === 'string' ? value : '';
}
