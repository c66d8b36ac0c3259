// Helpers that run child processes under `watchProcess`. These tests run concurrently, so they have their own
// clean-up instead of that in support/child.ts.
import { spawn } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { test as base } from 'vitest';
import { safeCall } from '../../src/internal/safe-access.js';
import { jsonLines, root } from '../support/child.js';
import { eventually } from '../support/eventually.js';

export const STALL_MS = 1000;

/**
 * The code at the start of every test program. Reports go to stdout as JSON. `block` blocks the event loop
 * until the test calls `release`.
 * A slow machine can stall any program, so only `watchStalls` looks for stalls.
 */
const PRELUDE = `
import fs from 'node:fs';
import { addBreadcrumb, compositeHandler, deliveryHandler, handlerWith, installCrashHooks, runWithContext } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { watchProcess } from 'errhub/watch';
const { DIRECTORY: directory, RELEASE } = process.env;
const handler = consoleHandler({ stream: process.stdout, format: 'json' });
const watch = (options, to = handler) => watchProcess(to, { directory, stallMs: 600_000, ...options });
const watchStalls = (options, to) => watch({ stallMs: ${STALL_MS}, ...options }, to);
const print = (text) => fs.writeSync(1, text + '\\n');
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const stay = () => { const timer = setInterval(() => {}, 1000); print('ready'); return timer; };
function spin(ms) { for (const end = performance.now() + ms; performance.now() < end; ); }
async function threadStarted() {
  const record = () => fs.readFileSync(directory + '/' + fs.readdirSync(directory)[0], 'utf8');
  for (const first = record(); record() === first; ) await sleep(20);
}
function block() { while (!fs.existsSync(RELEASE)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); }
`;

class Lab {
  children = [];

  constructor() {
    mkdirSync(join(root, 'test/.scratch'), { recursive: true });
    this.home = mkdtempSync(join(root, 'test/.scratch/w'));
    this.directory = join(this.home, 'errors');
  }

  write(name, text) {
    writeFileSync(join(this.home, name), text);
    return join(this.home, name);
  }

  /** Starts Node with `args`. `through` is a command prefix that runs Node, such as `taskset`. */
  spawn(args, { env = {}, through = [] } = {}) {
    const [command, ...rest] = [...through, process.execPath, ...args];
    const variables = {
      ...process.env,
      DIRECTORY: this.directory,
      RELEASE: join(this.home, 'release'),
      ...env,
    };
    const child = spawn(command, rest, { cwd: this.home, env: variables, detached: true });
    this.children.push(child);
    const output = { stdout: '', stderr: '' };
    for (const name of ['stdout', 'stderr']) {
      child[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
      });
    }
    const ended = new Promise((resolve) => {
      child.once('close', (code, signal) =>
        resolve({ code, signal, ...output, reports: jsonLines(output.stdout) }),
      );
    });
    const prints = (text) =>
      eventually(() => {
        const all = output.stdout + output.stderr;
        if (!all.includes(text)) throw new Error(`no "${text}" in: ${all}`);
      });
    const kill = (signal = 'SIGKILL') => {
      child.kill(signal);
      return ended;
    };
    return { child, output, ended, prints, kill };
  }

  start(code, { flags = [], ...options } = {}) {
    return this.spawn([...flags, this.write(`main${this.children.length}.mjs`, PRELUDE + code)], options);
  }

  run(code, options) {
    return this.start(code, options).ended;
  }

  /** Starts a program that calls `stay`, and waits until it has. */
  async running(code, options) {
    const program = this.start(code, options);
    await program.prints('ready');
    return program;
  }

  /** Starts a watched process and kills it, which leaves its record file behind. */
  async killOne(code = '', options = {}) {
    return (await this.running(`${code}; watch(); stay();`, options)).kill();
  }

  /** Starts a new watched process, and returns the reports that it prints. */
  async restart(code = '') {
    return (await this.run(`${code}; watch();`)).reports;
  }

  release() {
    this.write('release', '');
  }

  files() {
    return existsSync(this.directory) ? readdirSync(this.directory) : [];
  }

  /** Returns the contents of the only record file. */
  record() {
    return readFileSync(join(this.directory, this.files()[0]), 'utf8');
  }

  vitals() {
    return JSON.parse(this.record().split('\n')[1]);
  }
}

export const test = base.extend({
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
  async lab({}, use) {
    const lab = new Lab();
    await use(lab);
    // Kill the whole process group, because a child may have a stuck child of its own.
    for (const { pid } of lab.children) safeCall(() => process.kill(-pid, 'SIGKILL'));
    rmSync(lab.home, { recursive: true, force: true, maxRetries: 5 });
  },
}).concurrent;

export const onLinux = test.runIf(process.platform === 'linux');
