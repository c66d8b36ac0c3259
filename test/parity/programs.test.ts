// Runs each program without errhub and with the README's production set-up. Both runs must behave the same.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { allowConcurrentTests, root, scratch, whenTestFinished } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { closedPort, mockServer } from '../support/mock-server.js';
import { PRODUCTION } from '../support/production.js';
import { DIFFERENCES, PROGRAMS } from './programs.js';

allowConcurrentTests();
vi.setConfig({ maxConcurrency: 2 });

const PRELUDE = `import fs from 'node:fs';
  const print = (text) => fs.writeSync(1, text + '\\n');
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));`;

const SET_UPS = {
  bare: 'globalThis.report = () => {};',
  errhub: `${PRODUCTION} globalThis.report = handler.handle;`,
};

/** Removes errhub's complete lines from the output. A partly written line stays, so the comparison fails. */
function ownLines(text) {
  const isReport = (line) => {
    try {
      return JSON.parse(line).context.service === 'shop';
    } catch {
      return false;
    }
  };
  return text.replace(/^.*\n/gm, (line) => (line.startsWith('errhub: ') || isReport(line) ? '' : line));
}

async function run({ code, shell = 'exec NODE', drive, stderr = true }, setUp, dsn) {
  const cwd = scratch();
  const url = await closedPort();
  writeFileSync(join(cwd, 'set-up.mjs'), setUp);
  writeFileSync(join(cwd, 'main.mjs'), PRELUDE + code);
  const command = shell.replace('NODE', '"$0" --import ./set-up.mjs main.mjs');
  const env = { ...process.env, PORT: new URL(url).port, SENTRY_DSN: dsn, FORCE_COLOR: '0' };
  const child = spawn('bash', ['-c', command, process.execPath], { cwd, env });
  whenTestFinished(() => void child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of Object.keys(output)) {
    child[name].setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = once(child, 'close');
  const answers = [];
  const program = {
    kill: (signal) => child.kill(signal),
    prints: (text) => eventually(() => expect(output.stdout).toContain(text)),
    async get(path) {
      const response = await fetch(url + path, { headers: { connection: 'close' } });
      answers.push([response.status, await response.text()]);
    },
  };
  if (drive) await program.prints('ready').then(() => drive(program));
  const [exitCode, signal] = await ended;
  // After a crash, errhub prints its own report instead of Node's, so such programs skip the stderr
  // comparison.
  return {
    code: exitCode,
    signal,
    answers,
    stdout: ownLines(output.stdout),
    stderr: stderr && ownLines(output.stderr),
  };
}

test.concurrent.for(Object.entries(PROGRAMS))('%s', async ([, program]) => {
  const vendor = await mockServer('sentry');
  const dsn = `${vendor.url.replace('//', '//key@')}/1`;
  const [bare, withErrhub] = await Promise.all([
    run(program, SET_UPS.bare),
    run(program, SET_UPS.errhub, dsn),
  ]);
  const [, difference] = program.differs ?? [];
  if (difference) expect(bare).not.toMatchObject(difference);
  expect(withErrhub).toEqual({ ...bare, ...difference });
  if (program.reports !== undefined) expect(vendor.accepted).toHaveLength(program.reports);
});

test('the docs list each difference that errhub makes on purpose', () => {
  const docs = readFileSync(join(root, 'docs/crashes.md'), 'utf8');
  const used = Object.values(PROGRAMS).flatMap(({ differs }) => differs?.[0] ?? []);
  expect(used.sort()).toEqual(Object.keys(DIFFERENCES).sort());
  expect(Object.values(DIFFERENCES).filter((words) => !docs.includes(words))).toEqual([]);
});
