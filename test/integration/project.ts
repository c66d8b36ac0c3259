// Projects such as users have: outside the checkout, with packages of their own and the packed library.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { root } from '../../scripts/entries.js';
import { tarball } from './pack.js';

export { tarball };

/** Runs a command to its end, and gives what it printed. */
export async function sh(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 })).stdout;
}

/** A directory outside the checkout that is the same from run to run, for as long as `contents` is. */
export function workspace(name, contents = '') {
  const hash = createHash('sha256').update(`${root}\n${contents}`).digest('hex').slice(0, 12);
  const directory = join(tmpdir(), 'errhub-stacks', `${name}-${hash}`);
  mkdirSync(directory, { recursive: true });
  return directory;
}

/** A copy of `fixtures/<name>`, with what its lock file lists and the packed library. Gives its directory. */
export async function project(name) {
  const fixture = join(import.meta.dirname, 'fixtures', name);
  const directory = workspace(name, readFileSync(join(fixture, 'package-lock.json'), 'utf8') + NEWEST);
  const installed = join(directory, 'node_modules/.installed');
  const stamp = `${statSync(tarball).mtimeMs}`;

  await exclusively(join(directory, `.lock-${stamp}`), async () => {
    if (existsSync(installed) && readFileSync(installed, 'utf8') === stamp) return;
    cpSync(fixture, directory, { recursive: true });
    if (!existsSync(installed)) await install(name, directory);
    const library = join(directory, 'node_modules/errhub');
    rmSync(library, { recursive: true, force: true });
    mkdirSync(library);
    await sh(library, 'tar', '-xzf', tarball, '--strip-components=1');
    writeFileSync(installed, stamp);
  });
  return directory;
}

/** `npm run test:newest` takes what is published today, but for the fixtures that are about older versions. */
const NEWEST = process.env.ERRHUB_TEST_NEWEST ? new Date().toISOString().slice(0, 10) : '';

async function install(name, directory) {
  if (!NEWEST || /old|previous|-\d+$/.test(name)) return sh(directory, 'npm', 'ci', '--prefer-offline');
  const { dependencies } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  // An alias pins a version on purpose, and the types and the compiler are not what is being tried.
  const isTried = ([name, range]) => !range.startsWith('npm:') && !/^(?:@types\/|typescript$)/.test(name);
  const latest = Object.entries(dependencies)
    .filter(isTried)
    .map(([name]) => `${name}@latest`);
  return sh(directory, 'npm', 'install', '--force', ...latest);
}

/** Test files run side by side, and several may ask for one project. */
async function exclusively(lock, work) {
  // It gives `undefined` if the directory was there already.
  while (mkdirSync(lock, { recursive: true }) === undefined) await sleep(200);
  try {
    await work();
  } finally {
    rmSync(lock, { recursive: true });
  }
}
