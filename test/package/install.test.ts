// These tests install the package as a user does. They need the npm registry: run `npm run test:package`.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { entries } from '../../scripts/entries.js';
import { jsonLines, root, startNode } from '../support/child.js';
import { compile } from '../support/compile.js';

const outside = mkdtempSync(join(tmpdir(), 'errhub-'));
const tarball = join(outside, 'errhub.tgz');
const sh = (cwd, command, ...args) => execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });
let project;

function installInNewProject(name, source) {
  const cwd = join(outside, name);
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  sh(cwd, 'npm', 'install', source);
  return cwd;
}

function runIn(cwd, name, code, flags = []) {
  writeFileSync(join(cwd, name), code);
  return startNode([...flags, name], { cwd }).ended;
}

beforeAll(() => {
  sh(root, 'npm', 'pack', '--pack-destination', outside);
  cpSync(join(outside, readdirSync(outside)[0]), tarball);
  project = installInNewProject('project', tarball);
});
afterAll(() => rmSync(outside, { recursive: true, force: true }));

const MAIN_JOB = `
  const handler = errhub.handlerWith(consoleHandler(), { service: 'shop' });
  errhub.installCrashHooks(handler);
  errhub.handle(handler, errhub.wrap(new TypeError('refused'), 'charge', { token: 't' }));
  setTimeout(() => { throw new Error('crash'); });`;
const IMPORT = "import * as errhub from 'errhub'; import { consoleHandler } from 'errhub/console';";
const REQUIRE = "const errhub = require('errhub'); const { consoleHandler } = require('errhub/console');";
/** Without this flag, newer releases of Node give `require` the ES module. */
const REAL_COMMONJS = ['--no-experimental-require-module'];

function expectMainJob({ code, stderr }) {
  expect([code, jsonLines(stderr)]).toMatchObject([
    1,
    [
      { message: 'charge: refused', context: { service: 'shop', token: '[redacted]' } },
      { severity: 'fatal' },
    ],
  ]);
}

function expectCommand(cwd) {
  const log = join(root, 'test/cli/fixtures/released.log');
  expect(sh(cwd, 'npx', '--no', 'errhub', 'top', log)).toContain('40 reports in 3 groups');
}

test('the command runs', () => expectCommand(project));

test('installing errhub installs no other package', () => {
  expect(readdirSync(join(project, 'node_modules')).filter((name) => !name.startsWith('.'))).toEqual([
    'errhub',
  ]);
});

test.each([
  ['import', 'a.mjs', IMPORT, []],
  ['require', 'a.cjs', REQUIRE, []],
  ['require of the CommonJS build', 'a.cjs', REQUIRE, REAL_COMMONJS],
])('error and crash reporting work when errhub is loaded by %s', async (_, name, head, flags) => {
  expectMainJob(await runIn(project, name, head + MAIN_JOB, flags));
});

test('both builds of every entry point have the same exports, and each can make its SDK client', async () => {
  const code = `import { createRequire } from 'node:module';
    const require = createRequire(import.meta.url);
    const key = 'a'.repeat(32), endpoint = 'http://127.0.0.1:1';
    for (const name of ${JSON.stringify(entries.map(({ specifier }) => specifier))}) {
      const [esm, cjs] = [await import(name), require(name)];
      if (esm === cjs || Object.keys(esm).join() !== Object.keys(cjs).sort().join()) console.log(name);
      cjs.sentryHandler?.(name.endsWith('sdk') ? { sdk: require('@sentry/node') } : { dsn: 'http://k@127.0.0.1:1/1' });
      cjs.bugsnagHandler?.({ apiKey: key, endpoint });
      cjs.rollbarHandler?.({ accessToken: key, endpoint });
      cjs.airbrakeHandler?.({ projectId: 1, projectKey: key, endpoint });
    }`;
  mkdirSync(join(root, 'test/.scratch'), { recursive: true });
  expect(await runIn(join(root, 'test/.scratch'), 'both.mjs', code, REAL_COMMONJS)).toMatchObject({
    code: 0,
    stdout: '',
  });
});

test('two loaded copies share context, scopes and crash hooks', async () => {
  const code = `${IMPORT} import { createRequire } from 'node:module';
    const other = createRequire(import.meta.url)('errhub');
    console.log(String(other.wrap === errhub.wrap));
    errhub.installCrashHooks(errhub.handlerFunc(() => console.log('replaced')));
    other.installCrashHooks(other.handlerWith(consoleHandler(), { handler: 1 }));
    errhub.runWithContext({ scope: 1 }, () => setTimeout(() => {
      other.addContext({ added: 1 });
      throw other.withContext(errhub.wrap(other.annotate(new RangeError('x'), { annotated: 1 }), 'y'), { overlay: 1 });
    }));`;
  const { stdout, stderr } = await runIn(project, 'two.mjs', code, REAL_COMMONJS);
  expect([stdout, stderr.trim().split('\n').length]).toEqual(['false\n', 1]);
  expect(JSON.parse(stderr)).toMatchObject({
    name: 'RangeError',
    context: { handler: 1, scope: 1, added: 1, annotated: 1, overlay: 1 },
  });
});

test('the errors, scopes and handlers of a loaded 0.1.0 work with this release, and the reverse', async () => {
  const released = join(outside, 'released');
  mkdirSync(released);
  sh(root, 'sh', '-c', `git archive 8c7ee87 package.json src | tar -x -C "${released}"`);
  const code = `${IMPORT} import * as old from '${pathToFileURL(join(released, 'src/index.ts'))}';
    for (const [a, b] of [[old, errhub], [errhub, old]]) {
      const sink = new b.TestHandler();
      const steps = a.attachment('steps');
      const error = await a.runWithContext({ escaped: 1 }, async () => {
        await null;
        b.addContext({ added: 1 });
        throw steps.withAppend(a.wrap(a.annotate(new RangeError('x'), { annotated: 1 }), 'y', { wrapped: 1 }), 1, 2);
      }).catch((caught) => caught);
      b.handle(a.handlerWith(b.compositeHandler(sink), { handler: 1 }), error);
      const { name, context } = b.toReport(sink.lastError, sink.lastContext);
      const inner = a.runWithContext({ outer: 1 }, () => b.runWithContext({ inner: 1 }, () => b.toReport('x').context));
      console.log(JSON.stringify({ name, context, inner, steps: b.attachment('steps').all(error) }));
    }`;
  const tsx = pathToFileURL(join(root, 'node_modules/tsx/dist/loader.mjs')).href;
  const { stdout, stderr } = await runIn(project, 'old.mjs', code, ['--import', tsx]);
  const expected = {
    name: 'RangeError',
    context: { handler: 1, escaped: 1, added: 1, annotated: 1, wrapped: 1, steps: [1, 2] },
    inner: { outer: 1, inner: 1 },
    steps: [1, 2],
  };
  expect([stderr, jsonLines(stdout)]).toEqual(['', [expected, expected]]);
});

test("the package works in jest's default mode", async () => {
  cpSync(join(root, 'examples/jest.test.cjs'), join(project, 'example.test.js'));
  const { code, stderr } = await startNode([join(root, 'node_modules/jest/bin/jest.js')], { cwd: project })
    .ended;
  expect([code, stderr]).toEqual([0, expect.stringContaining('1 passed')]);
});

const CONSUMER = `${IMPORT} import { matchers } from 'errhub/matchers'; import { reportErrors } from 'errhub/express';
  import { logHandler } from 'errhub/logger'; import { sentryHandler } from 'errhub/sentry'; import { framesOf } from 'errhub/backend';
  export const used = [matchers, reportErrors, logHandler, sentryHandler, framesOf];
  // @ts-expect-error proves that the types were found
  errhub.handle(consoleHandler(), 'x', { $severity: 'bad' });`;

test.each([
  ['nodenext, as an ES module', 'b.mts', ['--module', 'nodenext']],
  ['nodenext, as CommonJS', 'b.cts', ['--module', 'nodenext']],
  ['bundler', 'b.ts', ['--module', 'esnext', '--moduleResolution', 'bundler']],
  ['commonjs', 'b.ts', ['--module', 'commonjs']],
])('the package type-checks on %s, with no SDK and without skipLibCheck', async (_, name, flags) => {
  writeFileSync(join(project, name), CONSUMER);
  expect(
    await compile([name], {
      cwd: project,
      flags: [...flags, '--typeRoots', join(root, 'node_modules/@types')],
    }),
  ).toBe('');
});

test('publint and attw have no complaint', () => {
  expect(sh(root, 'npx', 'publint', 'run', '--strict', tarball)).not.toMatch(/Errors|Warnings/);
  expect(sh(root, 'npx', 'attw', tarball)).toContain('No problems found');
});

test('the package installs from git', { timeout: 600_000 }, async () => {
  const cwd = installInNewProject('from-git', `git+${pathToFileURL(root)}`);
  expectMainJob(await runIn(cwd, 'a.mjs', IMPORT + MAIN_JOB));
  expectCommand(cwd);
});
