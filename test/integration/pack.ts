// Packs the library once, before the integration tests run.
import { execFileSync } from 'node:child_process';
import { mkdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { root } from '../../scripts/entries.js';

const scratch = join(root, 'test/.scratch');

export const tarball = join(scratch, 'errhub.tgz');

export function setup() {
  mkdirSync(scratch, { recursive: true });
  const args = ['pack', '--ignore-scripts', '--silent', '--pack-destination', scratch];
  renameSync(join(scratch, execFileSync('npm', args, { cwd: root, encoding: 'utf8' }).trim()), tarball);
}
