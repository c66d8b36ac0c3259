// A breadcrumb's data as it is now, small enough to keep. It is redacted later, if it is ever reported.
import { detached } from '../base/memo.js';
import { describePrimitive, messageOf, nameOf } from '../errors/describe.js';
import { isError, isObject, isPlainObject, put, read, unreadable } from '../errors/probe.js';
import { cleanLines } from '../redact/lines.js';
import { Excerpt, labelOf, viewOf } from '../report/view.js';

const MAX_STRING_LENGTH = 1024;
const MAX_ITEMS = 32;
const MAX_DEPTH = 4;
/** Characters in one breadcrumb, roughly. */
const MAX_SIZE = 4096;
const VALUE_COST = 16;

interface Budget {
  left: number;
}

export function copyData(data: unknown): Record<string, unknown> | undefined {
  if (data === undefined || data === null) return undefined;
  const copy = copyValue(data, 0, { left: MAX_SIZE });
  return isObject(copy) && !Array.isArray(copy) ? (copy as Record<string, unknown>) : { value: copy };
}

/** A text that must be cut is redacted now: half a secret could not be recognised later. */
export function copyText(text: string): string {
  return detached(text.length <= MAX_STRING_LENGTH ? text : cleanLines([text], MAX_STRING_LENGTH).join());
}

function copyValue(value: unknown, depth: number, budget: Budget): unknown {
  budget.left -= VALUE_COST;
  if (typeof value === 'string') {
    const text = copyText(value);
    budget.left -= text.length;
    return text;
  }
  if (!isObject(value)) return isSmall(value) ? value : copyValue(describePrimitive(value), depth, budget);
  try {
    return depth < MAX_DEPTH ? copyObject(value, depth + 1, budget) : labelOf(value);
  } catch (failure) {
    return copyText(unreadable(failure));
  }
}

/** A function, a symbol or a BigInt can hold any amount of memory. */
function isSmall(value: unknown): boolean {
  if (typeof value === 'bigint') return BigInt.asIntN(128, value) === value;
  return typeof value !== 'function' && typeof value !== 'symbol';
}

function copyObject(value: object, depth: number, budget: Budget): unknown {
  if (isError(value)) return copyValue(`${nameOf(value)}: ${messageOf(value)}`, depth, budget);
  const view = Array.isArray(value) ? value : viewOf(value, MAX_ITEMS);
  if (!isObject(view)) return copyValue(view, depth, budget);
  const [shown, omitted] = view instanceof Excerpt ? [view.shown, view.omitted] : [view, 0];
  if (Array.isArray(shown)) return copyItems(shown, omitted, depth, budget);
  // What `toJSON` gave may need a view of its own.
  if (shown !== value && !isPlainObject(shown)) return copyValue(shown, depth, budget);
  return copyEntries(shown, omitted, depth, budget);
}

function copyItems(list: unknown[], omitted: number, depth: number, budget: Budget): unknown[] {
  const copy: unknown[] = [];
  while (copy.length < Math.min(list.length, MAX_ITEMS) && budget.left > 0) {
    copy.push(copyValue(read(list, copy.length), depth, budget));
  }
  const left = list.length - copy.length + omitted;
  return left > 0 ? [...copy, `[+${left} items]`] : copy;
}

function copyEntries(
  holder: object,
  omitted: number,
  depth: number,
  budget: Budget,
): Record<string, unknown> {
  const keys = Object.keys(holder);
  const copy: Record<string, unknown> = {};
  let count = 0;
  for (const key of keys) {
    // A key that is cut might no longer say that its value is secret.
    if (count === MAX_ITEMS || budget.left < key.length) break;
    budget.left -= key.length;
    put(copy, key, copyValue(read(holder, key), depth, budget));
    count++;
  }
  const left = keys.length - count + omitted;
  if (left > 0) copy['…'] = `[+${left} keys]`;
  return copy;
}
