// File watchers, test runners and the REPL behave the same with errhub as without it.
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  allowConcurrentTests,
  occurrences,
  root,
  scratch,
  startNode,
  whenTestFinished,
} from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { closedPort } from '../support/mock-server.js';
import { PRODUCTION } from '../support/production.js';

allowConcurrentTests();

const bin = (path) => join(root, 'node_modules', path);

function write(directory, files) {
  for (const [name, text] of Object.entries(files)) writeFileSync(join(directory, name), text);
  return directory;
}

/**
 * Creates a project outside the repository, because watchers treat the leading dot of `.scratch` specially.
 */
function project(files) {
  const directory = mkdtempSync(join(tmpdir(), 'errhub-watched-'));
  whenTestFinished(() => rmSync(directory, { recursive: true, force: true, maxRetries: 5 }));
  write(directory, { 'package.json': '{ "type": "module" }', ...files });
  mkdirSync(join(directory, 'node_modules'));
  symlinkSync(root, join(directory, 'node_modules/errhub'));
  return directory;
}

describe.concurrent('the production set-up, with the vendor down', () => {
  const main = `${PRODUCTION.replace(/directory = '.*?'/, "directory = './data'")}
    console.log('started');
    handler.handle(new Error('first'));
    setTimeout(() => handler.handle(new TypeError('second')), 500);
    setTimeout(() => console.log('survived'), 4000);`;

  test.for([
    ['nodemon', [bin('nodemon/bin/nodemon.js'), '--no-update-notifier', '--no-stdin', 'main.js']],
    ['node --watch', ['--watch', 'main.js']],
    ['tsx watch', [bin('tsx/dist/cli.mjs'), 'watch', 'main.js']],
  ])('starts once under %s', async ([, args]) => {
    const cwd = project({ 'main.js': main });
    const env = { SENTRY_DSN: `${(await closedPort()).replace('//', '//key@')}/1` };
    const { output, child, ended } = startNode(args, { cwd, env });
    await eventually(() => expect(output.stdout).toMatch(/survived|started.*started/s));
    const files = readdirSync(join(cwd, 'data'));
    child.kill('SIGTERM');
    await ended;
    expect(occurrences(output.stdout, 'started')).toBe(1);
    expect(files.filter((name) => name.startsWith('.errhub-v1') && name.endsWith('.jsonl'))).toHaveLength(2);
  });

  test("does not reload the page under Vite's dev server", async () => {
    const cwd = project({
      'index.html': '<p>shop</p>',
      'main.js': `import { createServer } from '${bin('vite/dist/node/index.js')}';
        const vite = await createServer({ logLevel: 'silent', server: { middlewareMode: true, ws: false } });
        vite.environments.client.hot.send = () => console.log('reloaded');
        ${main}`,
    });
    const env = { SENTRY_DSN: `${(await closedPort()).replace('//', '//key@')}/1` };
    const { output } = startNode(['main.js'], { cwd, env });
    await eventually(() => expect(output.stdout).toContain('survived'));
    expect(output.stdout).not.toContain('reloaded');
    write(cwd, { 'index.html': '<p>edited</p>' });
    await eventually(() => expect(output.stdout).toContain('reloaded'));
  });
});

const RUNNERS = {
  vitest: {
    args: [bin('vitest/vitest.mjs'), 'run', '--globals', '--config', 'config.mjs'],
    summary: /Tests .*|Errors .*/g,
  },
  jest: {
    args: [bin('jest/bin/jest.js'), '--config', '{"transform":{},"rootDir":"."}'],
    summary: /Tests:.*/g,
  },
  mocha: { args: [bin('mocha/bin/mocha.js'), 'a.test.cjs'], summary: /\d+ (?:passing|failing)/g },
  'node:test': {
    args: ['--test', '--test-reporter=tap', 'a.test.cjs'],
    prelude: "const { it } = require('node:test');",
    summary: /^# (?:pass|fail) .*/gm,
  },
};

describe.concurrent.for(Object.entries(RUNNERS))('%s', ([, { args, prelude = '', summary }]) => {
  async function runTests(setUp, fault) {
    // The failing test waits long, because mocha counts it twice if its promise settles before the run ends.
    const cwd = write(scratch(), {
      'config.mjs': 'export default {};',
      'a.test.cjs': `${prelude} ${setUp}
        it('fails', async () => { ${fault} await new Promise((resolve) => setTimeout(resolve, 1000)); });
        it('passes', () => {});`,
    });
    const { code, stdout, stderr } = await startNode(args, { cwd, env: { NO_COLOR: '1' } }).ended;
    return { code, summary: (stdout + stderr).match(summary) };
  }

  test.for([
    ['an unhandled rejection', "Promise.reject(new Error('boom'));", '{}'],
    ['an uncaught exception', "setTimeout(() => { throw new Error('boom'); });", '{}'],
    ["a rejection with 'continue'", "Promise.reject(new Error('boom'));", "{ rejections: 'continue' }"],
  ])('has the same result for %s with the crash hooks', async ([, fault, options]) => {
    const hooks = `const errhub = require('errhub'); errhub.installCrashHooks(errhub.noopHandler, ${options});`;
    const bare = await runTests('', fault);
    expect(bare.summary).not.toBeNull();
    expect(await runTests(hooks, fault)).toEqual(bare);
  });
});

describe.concurrent('the REPL survives an error', () => {
  const HOOKS = "const errhub = require('errhub'); errhub.installCrashHooks(errhub.noopHandler);";
  const FAULTS = [
    "throw new Error('boom')",
    "setTimeout(() => { throw new Error('boom'); })",
    "Promise.reject(new Error('boom'))",
  ];

  test.for([
    ['node -i, with the hooks preloaded', ['-r', './hooks.cjs', '-i'], ''],
    ['node -i, with the hooks typed in', ['-i'], HOOKS],
    ['repl.start()', ['repl.cjs'], ''],
  ])('%s', async ([, args, typed]) => {
    const cwd = write(scratch(), {
      'hooks.cjs': HOOKS,
      'repl.cjs': `${HOOKS} require('node:repl').start();`,
    });
    const { child, output, ended } = startNode(args, { cwd });
    child.stdin.write(`${typed}\n`);
    for (const [index, fault] of FAULTS.entries()) {
      child.stdin.write(`void eval(${JSON.stringify(fault)})\n`);
      await eventually(() => expect(occurrences(output.stdout, 'Uncaught')).toBe(index + 1));
    }
    child.stdin.end('6 * 7\n');
    expect(await ended).toMatchObject({ code: 0, stdout: expect.stringContaining('42'), stderr: '' });
  });
});
