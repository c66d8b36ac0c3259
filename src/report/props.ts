import { isSuppressedError, membersOf } from '../errors/chain.js';
import { attempt, isError, isPlainObject, peek } from '../errors/probe.js';
import type { ErrorNode, JsonObject } from './report.js';
import type { Snapshot } from './snapshot.js';

/** What an error holds beyond the fields of its `node`. A cause that is a list or a map is shown as `value`. */
export function copyProps(
  link: object,
  node: ErrorNode,
  snapshot: Snapshot,
  depth: number,
): JsonObject | undefined {
  if (!isError(link) && peek(link, Symbol.iterator) !== undefined) {
    snapshot.ancestors.pop();
    const value = snapshot.value(link, depth);
    snapshot.ancestors.push(link);
    return { value };
  }
  const isProp = (key: string): boolean => !hasOwnField(link, key, node) && isData(link, key);
  const keys = attempt(() => snapshot.keysOf(link, isProp), []);
  return keys.length > 0 ? snapshot.entries(link, keys, depth) : undefined;
}

/** Whether the report shows a property in a place of its own. */
function hasOwnField(link: object, key: string, node: ErrorNode): boolean {
  switch (key) {
    case 'stack':
    case 'cause':
      return true;
    case 'name':
    case 'message':
      return isError(link) || typeof peek(link, 'message') === 'string';
    case 'code':
      return node.code !== undefined;
    case 'errors':
      return membersOf(link) !== undefined;
    case 'context':
      return isPlainObject(peek(link, key));
    default:
      return (key === 'error' || key === 'suppressed') && isSuppressedError(link);
  }
}

/** A hidden property may be data, as a ZodError's `issues` are. A method or a private name is not. */
function isData(link: object, key: string): boolean {
  const { enumerable, value } = Object.getOwnPropertyDescriptor(link, key) ?? {};
  if (typeof value === 'function') return false;
  return enumerable === true || (key[0] !== '_' && value !== undefined);
}
