// The modules that the spool works with. They are `undefined` unless `onNode`.
import { builtin } from './node.js';

export const fs: typeof import('node:fs') = builtin('node:fs');
export const path: typeof import('node:path') = builtin('node:path');
