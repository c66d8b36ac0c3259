import { join } from 'node:path';
import { root, startNode } from './child.js';

/**
 * Type-checks `files` in strict mode against the built package. Returns the errors, or '' if there are none.
 */
export async function compile(
  files,
  { cwd = root, flags = ['--module', 'nodenext', '--skipLibCheck'] } = {},
) {
  const tsc = join(root, 'node_modules/typescript/bin/tsc');
  const strict = [
    '--ignoreConfig',
    '--noEmit',
    '--strict',
    '--target',
    'es2022',
    '--lib',
    'es2022',
    '--types',
    'node',
  ];
  const { code, stdout, stderr } = await startNode([tsc, ...strict, ...flags, ...files], { cwd }).ended;
  return code === 0 ? '' : `exit code ${code}\n${stdout}${stderr}`;
}
