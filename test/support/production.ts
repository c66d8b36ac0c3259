import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './child.js';

/** The README's production set-up, word for word. It exports `handler`, and keeps its files in `./.errhub`. */
export const PRODUCTION = /## In production\n[^#]*?```ts\n(.*?)```/s.exec(
  readFileSync(join(root, 'README.md'), 'utf8'),
)[1];
