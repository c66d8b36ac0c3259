// The modules that the spool works with. They are `undefined` unless `onNode`.
import { builtin } from './node.js';

export const fs: typeof import('node:fs') = builtin('node:fs');
export const path: typeof import('node:path') = builtin('node:path');

/** A path that stays the same if the working directory changes. If that has been deleted, the path leads nowhere anyway. */
export function absolute(location: string): string {
  try {
    return path.resolve(location);
  } catch {
    return location;
  }
}
