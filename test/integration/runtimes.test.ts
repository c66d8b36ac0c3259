// Runs some test suites on Bun and Deno, against the packed library.
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { root, startNode } from '../support/child.js';
import { project } from './project.js';

const SUITES = [
  'crash/crash-hooks',
  'handlers/console',
  'delivery/spool',
  'runtimes/runtime',
  'handlers/conformance',
];

/** Title patterns of the tests to skip because they assert a message that is specific to Node or V8. */
const WORDING = ['a stack overflow', "Node's own again"];

/**
 * Title patterns skipped to save time: Airbrake's legacy SDK, and the slow delivery tests that use a client.
 */
const SLOW = [
  'airbrake-js',
  'from client (repeats|a 503|400|with a hung|a send that|a report from the spool)',
];

/**
 * `without` has the title patterns of tests that the runtime cannot pass. docs/runtimes.md lists each limit.
 */
const RUNTIMES = [
  { name: 'Bun', command: ['bun'], without: ['is still one after uninstall'] },
  {
    name: 'Deno',
    command: ['deno', 'run', '-A'],
    // Deno warns about the `punycode` module, which Airbrake's SDK loads.
    quiet: { NODE_NO_WARNINGS: '1' },
    without: ['in mode (throw|strict|warn|none)', 'async scope of a timer', 'fetch is a breadcrumb'],
  },
];

let directory;
beforeAll(async () => {
  directory = await project('runtimes');
});

describe.each(RUNTIMES)('$name', ({ command: [binary, ...flags], without, quiet }) => {
  test('passes the tests that run in a child process', { timeout: 900_000 }, async () => {
    const names = `^(?!.*(${[...WORDING, ...SLOW, ...without].join('|')}))`;
    const files = SUITES.map((suite) => `test/${suite}.test.ts`);
    const env = {
      ...quiet,
      ERRHUB_TEST_PROJECT: directory,
      ERRHUB_TEST_RUNTIME: [join(directory, 'node_modules/.bin', binary), ...flags].join(' '),
    };
    const { code, stdout, stderr } = await startNode(
      ['node_modules/vitest/vitest.mjs', 'run', '--reporter=dot', ...files, '-t', names],
      { cwd: root, env },
    ).ended;
    expect(code, stdout + stderr).toBe(0);
    expect(stdout).toMatch(/Tests .*[1-9]\d\d passed/);
  });
});
