import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { mockServer, webhookSource } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { launchChromium, openPage } from './browser.js';
import { bundle } from './bundle.js';
import { project, sh } from './project.js';

const PORTABLE = ['', '/console', '/logger', '/backend', '/hono', '/next', '/sentry-sdk'].map(
  (path) => `errhub${path}`,
);

let directory;
let browser;
beforeAll(async () => {
  directory = await project('web');
  browser = await launchChromium();
});
afterAll(() => browser?.close());

/** Runs the body of an async function in the browser, with all of errhub and a `backend` in scope. */
async function inPage(code, ...faults) {
  const server = await mockServer('webhook', ...faults);
  const names = Object.keys(await import('errhub'));
  const source = `import { ${names} } from 'errhub';
    import { consoleHandler } from 'errhub/console';
    import { levelWriter, logHandler } from 'errhub/logger';
    const backend = ${webhookSource(server.url)};
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    globalThis.main = async () => { ${code} };`;
  const { page, errors } = await openPage(browser, server.url, await bundle(directory, source));
  const result = await page.evaluate('main()');
  return { result, errors, url: server.url, reports: server.accepted.map(({ payload }) => payload) };
}

test('the portable entry points bundle with no setting, and have the exports that they have on Node', async () => {
  const imports = PORTABLE.map((name, index) => `import * as m${index} from '${name}';`).join('');
  const source = `${imports} globalThis.names = [${PORTABLE.map((_, index) => `m${index}`)}].map((m) => Object.keys(m).sort());`;
  const { page } = await openPage(
    browser,
    (await mockServer('webhook')).url,
    await bundle(directory, source),
  );
  const onNode = await sh(
    directory,
    'node',
    '--input-type=module',
    '-e',
    `${source} console.log(JSON.stringify(names))`,
  );
  expect(await page.evaluate('names')).toEqual(JSON.parse(onNode));
  expect(JSON.parse(onNode).filter((names) => names.length === 0)).toEqual([]);
});

test('wrap and defineError alone take under 4 kB', async () => {
  const code = await bundle(directory, "export { wrap, defineError } from 'errhub';", { minify: true });
  expect(gzipSync(code).length).toBeLessThan(4000);
});

test('a report arrives whole and redacted, through a retry', async () => {
  const { result, reports, url } = await inPage(
    `function charge() { return new TypeError('refused for Bearer hunter2'); }
    addBreadcrumb('clicked', { button: 'pay' });
    const values = { at: new Date(0), seen: new Set([1]), bytes: new Uint8Array(2), password: 'hunter2' };
    handle(handlerWithThrottle(backend), wrap(charge(), 'pay', values), { abort: new DOMException('gone', 'AbortError') });
    return [await flush(backend, 20_000), backend.stats()];`,
    { status: 503 },
  );
  expect(result).toEqual([true, expectedStats({ delivered: 1 })]);
  expect(reports).toMatchObject([
    {
      name: 'TypeError',
      message: 'pay: refused for Bearer [redacted]',
      context: {
        at: '1970-01-01T00:00:00.000Z',
        seen: [1],
        password: '[redacted]',
        abort: { name: 'AbortError' },
      },
      error: { cause: { stack: expect.stringContaining(`at charge (${url}/app.js:`) } },
      breadcrumbs: [{ message: 'clicked', data: { button: 'pay' } }],
    },
  ]);
});

test("a scope applies to its synchronous code and to errors thrown from it, never to another scope's errors", async () => {
  const { result } = await inPage(`const handler = new TestHandler();
    await Promise.all(['ann', 'bob'].map((user, index) => runWithContext({ user }, async () => {
      handle(handler, 'early ' + user);
      await sleep(20 - index * 10);
      addContext({ late: user });
      handle(handler, 'late ' + user);
      throw new Error('escaped ' + user);
    }).catch((error) => handle(handler, error))));
    return Object.fromEntries(handler.records.map(({ error, context }) => [error.message, context]));`);
  expect(result).toEqual({
    'early ann': { user: 'ann' },
    'early bob': { user: 'bob' },
    // After an `await`, a browser has no current scope, so `addContext` adds to the context of the whole tab.
    'late ann': { late: 'ann' },
    'late bob': { late: 'bob' },
    'escaped ann': { user: 'ann', late: 'ann' },
    'escaped bob': { user: 'bob', late: 'bob' },
  });
});

test("console reports and errhub's warnings go to console.error", async () => {
  const { errors } = await inPage(`handle(consoleHandler(), new Error('100%c'), { token: 't' });
    handle(consoleHandler({ format: 'pretty' }), new RangeError('pretty'));
    handle(logHandler(console), 'logged');
    handle(handlerFunc(() => null.x), 'x');`);
  expect(JSON.parse(errors[0])).toMatchObject({ message: '100%c', context: { token: '[redacted]' } });
  expect(errors.slice(1)).toEqual([
    expect.stringMatching(/^ERROR RangeError: pretty\n.*app\.js/s),
    expect.stringContaining('logged'),
    expect.stringMatching(/^errhub: a handler failed/),
  ]);
});

test('the crash hooks report errors and unhandled rejections, and the page keeps running', async () => {
  const { result, reports } =
    await inPage(`const uninstall = installCrashHooks(backend, { signals: ['SIGTERM'] });
    const until = (type) => new Promise((resolve) => addEventListener(type, resolve, { once: true }));
    setTimeout(() => runWithContext({ step: 1 }, () => { throw new Error('thrown'); }));
    await until('error');
    await flush(backend, 20_000);
    Promise.reject('rejected');
    await until('unhandledrejection');
    uninstall();
    setTimeout(() => { throw new Error('after'); });
    await until('error');
    return flush(backend, 20_000);`);
  expect([result, reports]).toMatchObject([
    true,
    [
      { message: 'thrown', unhandled: true, context: { origin: 'uncaughtException', step: 1 } },
      { message: 'rejected', unhandled: true, context: { origin: 'unhandledRejection' } },
    ],
  ]);
});

test('features that need Node throw a clear error at set-up', async () => {
  const { result } = await inPage(`recordRequests()();
    return [() => deliveryHandler({ name: 'x', send() {}, spool: '/tmp/x' }), () => levelWriter(console, 'info')].map((setUp) => {
      try { setUp(); } catch (error) { return String(error); }
    });`);
  expect(result).toEqual([
    expect.stringMatching(/^TypeError: x: spool must be left out on this runtime/),
    expect.stringMatching(/^TypeError: levelWriter: this runtime/),
  ]);
});

test.each([
  ['jest', ['--env', 'jsdom', '--testRegex', 'jsdom.cjs$', '--json']],
  ['vitest', ['run', '--globals', '--environment', 'jsdom', '--reporter', 'json', 'jsdom.test']],
])("under %s's jsdom, the features that need Node still work", async (runner, args) => {
  const outcome = JSON.parse(await sh(directory, 'npx', runner, ...args));
  expect(outcome).toMatchObject({ numPassedTests: 3, numFailedTests: 0 });
});
