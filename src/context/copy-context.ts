import { copyValue } from '../data/copy.js';
import { PlainSnapshot } from '../data/plain-snapshot.js';
import type { Limits } from '../data/snapshot.js';
import { type Context, USER_FIELDS } from '../errors/context.js';
import { isObject, isPlainObject, safeGet } from '../internal/safe-access.js';

/**
 * The size limits for the copy. They are far above the default limits of a report, because the copy is
 * redacted later, and redaction must see everything that it would have seen in the original.
 */
const LIMITS: Limits = { links: 1, items: 2000, depth: 16, stringLength: 1_000_000, bytes: 4_000_000 };

/** Deep-copies the values in a context, so that a report that is built later shows their current state. */
export function copyContextValues(context: Context): Context {
  const snapshot = new PlainSnapshot(LIMITS, (error) => error);
  const entries = Object.entries(context).map(([key, value]) => {
    if (!isObject(value) || key === '$redact' || key === '$breadcrumbs') return [key, value];
    if (key === '$user' && !isPlainObject(value))
      return [key, Object.fromEntries(USER_FIELDS.map((field) => [field, safeGet(value, field)]))];
    if (key === '$request' && !isPlainObject(value)) return [key, value];
    snapshot.isComplete = true;
    const copy = copyValue(value, snapshot, 0);
    // Keep the original if the copy was truncated. The copy may lack the key that marks a value as secret.
    return [key, snapshot.isComplete ? copy : value];
  });
  return Object.fromEntries(entries);
}
