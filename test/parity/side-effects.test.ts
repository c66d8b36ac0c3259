// Tests errhub's side effects on the process, and that errhub does not hide the application's own errors.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { allowConcurrentTests, root, run, start, startNode } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';

allowConcurrentTests();

test('importing any entry point adds no listener and no global', async () => {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const withoutSdk = Object.keys(exports).filter(
    (path) => !/json|otel|sentry$|bugsnag|rollbar|airbrake/.test(path),
  );
  const code = `const state = () => String([Reflect.ownKeys(globalThis).map(String), process.eventNames().map((name) => String(name) + process.listenerCount(name))]);
    void globalThis.Response;
    const before = state();
    for (const path of ${JSON.stringify(withoutSdk)}) await import('errhub' + path.slice(1));
    console.log(JSON.stringify([before, state()]));`;
  const [before, after] = JSON.parse((await startNode(['--input-type=module', '-e', code]).ended).stdout);
  expect(after).toBe(before);
});

test.concurrent.each([
  "process.removeAllListeners('exit'); process.exit();",
  "process.removeAllListeners('exit');",
  'process.removeAllListeners(); setImmediate(process.exit);',
])('the warning about unsent reports is printed after %s', async (code) => {
  const { stderr } = await run(
    `handle(deliveryHandler({ name: 'hung', send: () => new Promise(() => {}) }), 'x'); ${code}`,
  );
  expect(stderr).toContain('1 report unsent at exit');
});

describe.concurrent('a stream that the program shares with consoleHandler', () => {
  const SET_UP = `import { createWriteStream } from 'node:fs';
    const stream = createWriteStream('/no/such/directory/log');
    const handlers = [consoleHandler({ stream }), consoleHandler({ stream })];
    const report = () => handlers.forEach((handler) => handle(handler, 'x'));
    const later = (fn) => stream.on('close', () => setImmediate(fn));`;

  test.each([
    ['before a report', "stream.write('mine'); report();"],
    ['after a report', "report(); stream.write('mine');"],
    ['after a report has broken the stream', "report(); later(() => stream.write('mine'));"],
  ])("crashes the program if the program's own write fails %s", async (_, code) => {
    expect(await run(SET_UP + code)).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/Error: ENOENT/),
    });
  });

  test("emits the error once to the program's listener", async () => {
    const code =
      "stream.on('error', ({ code }) => console.log(code)); report(); later(() => stream.write('mine'));";
    expect(await run(SET_UP + code)).toMatchObject({ code: 0, stdout: 'ENOENT\n' });
  });

  test("does not crash it if only errhub's writes fail", async () => {
    expect(await run(`${SET_UP} report();`)).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('writing a report'),
    });
  });
});

describe.concurrent.each([
  [
    "Sentry's includeLocalVariables",
    (url) => `import * as Sentry from '@sentry/node';
      Sentry.init({ dsn: '${url.replace('//', '//key@')}/1', includeLocalVariables: true, sendClientReports: false });
      while (!(await import('node:inspector')).url()) await new Promise((resolve) => setTimeout(resolve, 10));
      await new Promise((resolve) => setTimeout(resolve, 1000));`,
  ],
  [
    "Rollbar's locals",
    (url) => `import Rollbar from 'rollbar';
      new Rollbar({ accessToken: 'key', endpoint: '${url}', locals: (await import('${join(root, 'node_modules/rollbar/src/server/locals.js')}')).default });`,
  ],
])('with %s', (_, setUpSdk) => {
  const HOOKS =
    "installCrashHooks(consoleHandler(), { signals: ['SIGTERM'], timeoutMs: 600_000 }); setInterval(() => {}, 1000);";

  test('SIGTERM ends the process', async () => {
    const { child, output, ended } = start(
      `${setUpSdk((await mockServer('sentry')).url)} ${HOOKS} console.log('ready');`,
    );
    await eventually(() => expect(output.stdout).toContain('ready'));
    child.kill('SIGTERM');
    expect(await ended).toMatchObject({ signal: 'SIGTERM' });
  });

  test('a rejection does not wait for the deadline', async () => {
    const sdk = setUpSdk((await mockServer('sentry')).url);
    expect((await run(`${sdk} ${HOOKS} Promise.reject(new Error('boom'));`)).code).toBe(1);
  });

  test("a crash does not wait for the deadline, and the SDK's properties are not reported", async () => {
    const { code, stderr } = await run(`${setUpSdk((await mockServer('sentry')).url)} ${HOOKS}
      setTimeout(function fail() { const local = 1; throw Object.assign(new Error('boom'), { ['__SEN' + 'TRY_ERROR_LOCAL_VARIABLES__']: [local] }); });`);
    expect([code, stderr]).toEqual([1, expect.stringContaining('boom')]);
    expect(stderr).not.toContain('__SENTRY');
  });
});

test.concurrent.each([
  ['sentry', "sentryHandler({ dsn: 'http://key@127.0.0.1:1/1' })"],
  ['bugsnag', "bugsnagHandler({ apiKey: 'a'.repeat(32), endpoint: 'http://127.0.0.1:1' })"],
  ['rollbar', "rollbarHandler({ accessToken: 'key', endpoint: 'http://127.0.0.1:1' })"],
  ['airbrake', "airbrakeHandler({ projectId: 1, projectKey: 'key', endpoint: 'http://127.0.0.1:1' })"],
])('closed %s handlers leave no memory behind', async (vendor, create) => {
  const code = `import { ${vendor}Handler } from 'errhub/${vendor}';
    async function heapAfter(count) {
      for (let i = 0; i < count; i++) await close(${create});
      for (let i = 0; i < 20; i++) { await new Promise((resolve) => setTimeout(resolve, 25)); gc(); }
      return process.memoryUsage().heapUsed;
    }
    const before = await heapAfter(300);
    console.log(String(((await heapAfter(500)) - before) / 500));`;
  const { stdout } = await run(code, { flags: ['--expose-gc'] });
  expect(Number.parseFloat(stdout)).toBeLessThan(1000);
});
