// Creates realistic projects outside the checkout, each with its own dependencies and the packed library.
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

/** Runs a command until it exits, and returns its stdout. */
export async function sh(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 })).stdout;
}

/** Returns a directory outside the checkout. Later runs reuse it as long as `contents` does not change. */
export function workspace(name, contents = '') {
  const hash = createHash('sha256').update(`${root}\n${contents}`).digest('hex').slice(0, 12);
  const directory = join(tmpdir(), 'errhub-stacks', `${name}-${hash}`);
  mkdirSync(directory, { recursive: true });
  return directory;
}

/**
 * Copies `fixtures/<name>`, installs its locked dependencies and the packed library, and returns the
 * directory.
 */
export async function project(name) {
  const fixture = join(import.meta.dirname, 'fixtures', name);
  const directory = workspace(name, readFileSync(join(fixture, 'package-lock.json'), 'utf8') + NEWEST);
  const installed = join(directory, 'node_modules/.installed');
  const stamp = `${statSync(tarball).mtimeMs}`;

  await exclusively(join(directory, `.lock-${stamp}`), async () => {
    if (existsSync(installed) && readFileSync(installed, 'utf8') === stamp) return;
    cpSync(fixture, directory, { recursive: true });
    // The copy resets package.json to the locked versions, so the newest versions have to be installed again.
    // Start from nothing, because npm would follow the links that some tests add and prune their targets.
    if (NEWEST) rmSync(join(directory, 'node_modules'), { recursive: true, force: true });
    if (!existsSync(installed)) await install(name, directory);
    const library = join(directory, 'node_modules/errhub');
    rmSync(library, { recursive: true, force: true });
    mkdirSync(library);
    await sh(library, 'tar', '-xzf', tarball, '--strip-components=1');
    writeFileSync(installed, stamp);
  });
  return directory;
}

/**
 * Today's date under `npm run test:newest`, which installs the latest published versions, except in the
 * fixtures that test older versions or the wording of libraries' errors. Otherwise it is empty.
 */
const NEWEST = process.env.ERRHUB_TEST_NEWEST ? new Date().toISOString().slice(0, 10) : '';

async function install(name, directory) {
  if (!NEWEST || /old|previous|libraries|-\d+$/.test(name))
    return sh(directory, 'npm', 'ci', '--prefer-offline');
  const { dependencies } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  // An alias or an exact version is pinned on purpose. The type packages and the compiler are not under test.
  const isTried = ([name, range]) => !/^(?:npm:|\d)/.test(range) && !/^(?:@types\/|typescript$)/.test(name);
  const latest = Object.entries(dependencies)
    .filter(isTried)
    .map(([name]) => `${name}@latest`);
  return sh(directory, 'npm', 'install', '--force', ...latest);
}

/** Runs `work` while holding a lock, because test files run in parallel and may ask for the same project. */
async function exclusively(lock, work) {
  // mkdirSync returns `undefined` if the directory already exists.
  while (mkdirSync(lock, { recursive: true }) === undefined) await sleep(200);
  try {
    await work();
  } finally {
    rmSync(lock, { recursive: true });
  }
}
