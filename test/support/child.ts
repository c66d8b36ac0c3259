// Helpers that run the built package in real child processes.
import { AsyncLocalStorage } from 'node:async_hooks';
import { spawn } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { aroundEach, onTestFinished } from 'vitest';

export const root = join(import.meta.dirname, '../..');

/**
 * The project from which child processes load packages. To test other versions, set
 * ERRHUB_TEST_PROJECT=/a/project/with/errhub.
 */
export const projectRoot = process.env.ERRHUB_TEST_PROJECT ?? root;

export const isInstalled = (name) => existsSync(join(projectRoot, 'node_modules', name));

const currentTest = new AsyncLocalStorage();

/** Call this in a file with concurrent tests, because vitest's `onTestFinished` cannot tell them apart. */
export function allowConcurrentTests() {
  aroundEach((runTest, context) => currentTest.run(context, runTest));
}

export function whenTestFinished(cleanUp) {
  (currentTest.getStore()?.onTestFinished ?? onTestFinished)(cleanUp);
}

/** To try another runtime: ERRHUB_TEST_RUNTIME='/path/to/deno run -A'. */
const [runtime, ...runtimeFlags] = process.env.ERRHUB_TEST_RUNTIME?.split(' ') ?? [process.execPath];

/**
 * Variables removed from a child's environment. Children connect only to loopback, and loading extra
 * certificates can double Node's start-up time.
 */
const UNSET = { NO_COLOR: undefined, FORCE_COLOR: undefined, NODE_EXTRA_CA_CERTS: undefined };

/** A fresh directory inside the project, from which `errhub` and the SDKs resolve. */
export function scratch() {
  mkdirSync(join(projectRoot, 'test/.scratch'), { recursive: true });
  const directory = mkdtempSync(join(projectRoot, 'test/.scratch/t'));
  whenTestFinished(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

/** Writes a module in which all of `errhub` and `consoleHandler` are in scope. */
export function script(code) {
  // The build loads far quicker than the source.
  const errhub = createRequire(import.meta.url)('errhub');
  const file = join(scratch(), 'main.mjs');
  const imports = `import { ${Object.keys(errhub)} } from 'errhub'; import { consoleHandler } from 'errhub/console';`;
  writeFileSync(file, `${imports}\n${code}`);
  return file;
}

/**
 * Starts Node. `ended` resolves with its exit code, signal and output. `read: false` leaves its stderr
 * unread.
 */
export function startNode(args, { env = {}, read = true, cwd = projectRoot } = {}) {
  const child = spawn(runtime, [...runtimeFlags, ...args], {
    cwd,
    env: { ...process.env, ...UNSET, ...env },
  });
  whenTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  const listen = (name) =>
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  listen('stdout');
  if (read) listen('stderr');
  const ended = new Promise((resolve) => {
    child.once(read ? 'close' : 'exit', (code, signal) => resolve({ code, signal, ...output }));
  });
  const ready = new Promise((resolve) => child.stdout.once('data', resolve));
  return { child, ended, ready, output };
}

export function start(code, { flags = [], ...options } = {}) {
  return startNode([...flags, script(code)], options);
}

export function run(code, options) {
  return start(code, options).ended;
}

export function jsonLines(text) {
  return text.split('\n').flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
}

export function occurrences(text, part) {
  return text.split(part).length - 1;
}
