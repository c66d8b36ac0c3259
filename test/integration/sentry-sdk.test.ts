// errhub/sentry-sdk through Sentry's packages for NestJS, browsers and edge runtimes.
import { cpSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sentry } from '../handlers/sentry-vendor.js';
import { root, startNode } from '../support/child.js';
import { compile } from '../support/compile.js';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { BROWSER_SAMPLE } from '../support/samples.js';
import { launchChromium, openPage } from './browser.js';
import { bundle } from './bundle.js';
import { project, sh } from './project.js';
import { startWorker } from './workers.js';

let directory;
beforeAll(async () => {
  directory = await project('sentry');
});

const run = (code, cwd = directory) => startNode(['--input-type=module', '-e', code], { cwd }).ended;
const settingsFor = ({ url }) =>
  JSON.stringify({ ...sentry.credentials(url), sendClientReports: false, autoSessionTracking: false });
const errorsAt = ({ accepted }) =>
  accepted.map(({ payload }) => payload).filter(({ exception }) => exception);
/** Lists each error that the server received, as its sender (errhub or the SDK) and its message. */
const summaryAt = (server) =>
  errorsAt(server)
    .map(({ exception }) => exception.values.at(-1))
    .map(({ mechanism, value }) => `${mechanism.type === 'errhub' ? 'errhub' : 'SDK'}: ${value}`)
    .sort();
/** The secret is split in two because the SDK sends source lines, which must not contain it. */
const URL_WITH_SECRET = "'postgres://app:' + 'hunter' + 2 + '@db'";
const REDACTED = 'postgres://app:[redacted]@db';

test.each(['@sentry/nestjs', 'sentry-nestjs-10'])(
  "%s: one event beside Sentry's own filter",
  async (name) => {
    const server = await mockServer('sentry');
    const { code, stderr } = await run(`import * as Sentry from '${name}';
    import { addBreadcrumb, flush } from 'errhub'; import { sentryHandler } from 'errhub/sentry-sdk';
    Sentry.init(${settingsFor(server)});
    const { Controller, Get, Module } = await import('@nestjs/common');
    const { APP_FILTER, NestFactory } = await import('@nestjs/core');
    const { SentryGlobalFilter, SentryModule } = await import('${name}/setup');
    const { reportErrors } = await import('errhub/nestjs');

    class Orders {
      find() { Sentry.setUser({ id: 'ann' }); addBreadcrumb('load'); throw new Error(${URL_WITH_SECRET}); }
      declined() { throw new Error('declined'); }
    }
    Get('orders/:id')(Orders.prototype, 'find', Object.getOwnPropertyDescriptor(Orders.prototype, 'find'));
    Get('declined')(Orders.prototype, 'declined', Object.getOwnPropertyDescriptor(Orders.prototype, 'declined'));
    Controller()(Orders);
    class App {}
    Module({ imports: [SentryModule.forRoot()], controllers: [Orders], providers: [{ provide: APP_FILTER, useClass: SentryGlobalFilter }] })(App);

    const handler = sentryHandler({ sdk: Sentry });
    const app = await NestFactory.create(App, { logger: false });
    await reportErrors(handler, app, { shouldReport: (error) => error.message !== 'declined' });
    await app.listen(0, '127.0.0.1');
    for (const path of ['/orders/7', '/declined']) await (await fetch((await app.getUrl()) + path)).text();
    await app.close();
    await flush(handler, 30_000); await Sentry.flush(30_000);`);
    expect([code, summaryAt(server)], stderr).toEqual([0, ['SDK: declined', `errhub: ${REDACTED}`]]);
    expect(errorsAt(server).find(({ user }) => user?.id === 'ann')).toMatchObject({
      sdk: { name: 'sentry.javascript.nestjs' },
      transaction: 'GET /orders/:id',
      breadcrumbs: expect.arrayContaining([expect.objectContaining({ message: 'load' })]),
    });
  },
);

test('Sentry 7 is refused at set-up, in every form, with the versions that work', async () => {
  const old = join(directory, 'old');
  rmSync(old, { recursive: true, force: true });
  cpSync(join(directory, 'node_modules/errhub'), join(old, 'node_modules/errhub'), { recursive: true });
  mkdirSync(join(old, 'node_modules/@sentry'));
  symlinkSync(join(directory, 'node_modules/sentry-node-7'), join(old, 'node_modules/@sentry/node'));
  const { stdout } = await run(
    `import * as Sentry from '@sentry/node'; import * as node from 'errhub/sentry'; import * as any from 'errhub/sentry-sdk';
    const dsn = 'http://key@127.0.0.1:1/1';
    Sentry.init({ dsn, defaultIntegrations: false, autoSessionTracking: false });
    for (const [form, options] of [[node, { dsn }], [node, { client: Sentry.getClient() }], [any, { sdk: Sentry }]]) {
      try { form.sentryHandler(options); } catch (error) { console.log(String(error)); }
    }`,
    old,
  );
  expect(stdout.trim().split('\n')).toEqual(
    Array(3).fill(expect.stringMatching(/^TypeError: sentry: .* 8 to 11/)),
  );
});

describe('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser.close());

  test.each(['@sentry/browser', 'sentry-browser-8'])(
    '%s: each report has the Sentry scope from when it was handled, is retried, and arrives once',
    async (name) => {
      const server = await mockServer('sentry');
      const refusals = [{ status: 503 }];
      const script = await bundle(
        directory,
        `import * as Sentry from '${name}';
      import { addBreadcrumb, flush, handle, installCrashHooks } from 'errhub'; import { sentryHandler } from 'errhub/sentry-sdk';
      Sentry.init(${settingsFor(server)});
      const handler = sentryHandler({ sdk: Sentry });
      installCrashHooks(handler);
      Sentry.addBreadcrumb({ message: 'theirs' }); addBreadcrumb('ours');
      for (const id of ['ann', 'bob']) { Sentry.setUser({ id }); handle(handler, new Error(id), { a: { b: { c: { d: { e: 1 } } } } }); }
      setTimeout(() => { throw new Error(${URL_WITH_SECRET}); });
      Promise.reject(new Error('rejected'));
      Sentry.captureException(new Error('own'), { level: 'info' });
      globalThis.finish = async () => (await flush(handler, 30_000), await Sentry.flush(30_000), handler.stats());`,
      );
      // The SDK does not retry, so only errhub's events may get the 503.
      server.fault = ({ payload }) => (payload.extra?.a ? refusals.shift() : undefined);
      const { page } = await openPage(browser, server.url, script);
      await eventually(async () =>
        expect(await page.evaluate('finish()')).toEqual(expectedStats({ delivered: 4 })),
      );
      expect(summaryAt(server)).toEqual([
        'SDK: own',
        'errhub: ann',
        'errhub: bob',
        `errhub: ${REDACTED}`,
        'errhub: rejected',
      ]);
      for (const event of errorsAt(server).filter(({ extra }) => extra?.a)) {
        const [{ value, stacktrace }] = event.exception.values;
        expect(event).toMatchObject({
          // Version 8 of the browser client always uses the current isolation scope.
          user: { id: name.endsWith('8') ? 'bob' : value },
          platform: 'javascript',
          extra: { a: { b: { c: { d: { e: 1 } } } } },
        });
        const steps = event.breadcrumbs.filter(({ category }) => category !== 'sentry.event');
        expect(steps.map(({ message }) => message).sort()).toEqual(['ours', 'theirs']);
        expect(stacktrace.frames.at(-1).filename).toBe(`${server.url}/app.js`);
      }
    },
  );

  test("the docs' set-up is small, throttles, and reports a worker's error once", async () => {
    const server = await mockServer('sentry');
    const sample = BROWSER_SAMPLE.code;
    writeFileSync(join(directory, 'sample.mts'), `declare const dsn: string;\n${sample}`);
    const flags = [
      '--module',
      'nodenext',
      '--skipLibCheck',
      '--typeRoots',
      join(root, 'node_modules/@types'),
    ];
    expect(await compile(['sample.mts'], { cwd: directory, flags })).toBe('');
    const source = `${sample.replace('{ dsn }', settingsFor(server))}
      new Worker(URL.createObjectURL(new Blob(["throw new TypeError('in a worker')"])));
      for (let index = 0; index < 30; index++) setTimeout(() => { throw new Error('tick'); });`;
    const script = await bundle(directory, source, { minify: true });
    expect(gzipSync(script).length).toBeLessThan(102_000);
    await openPage(browser, server.url, script);
    const expected = ['errhub: in a worker', ...Array(10).fill('errhub: tick')];
    await eventually(() => expect(summaryAt(server)).toEqual(expected));
    await sleep(2000);
    expect(summaryAt(server)).toEqual(expected);
  });
});

describe('in workerd', () => {
  const compatibilityFlags = ['nodejs_compat'];

  test.each([
    ['@sentry/cloudflare', true],
    ['@sentry/cloudflare', false],
    ['sentry-cloudflare-9', false],
  ])(
    '%s, cacheClient %s: 20 concurrent requests each deliver their own report, also after a 503',
    async (name, cacheClient) => {
      const server = await mockServer('sentry', { status: 503 }, { status: 503 }, 'reset');
      const worker = await startWorker(
        directory,
        `import * as Sentry from '${name}'; import { Hono } from 'hono';
      import { addBreadcrumb, addContext } from 'errhub'; import { reportErrors } from 'errhub/hono'; import { sentryHandler } from 'errhub/sentry-sdk';
      const handler = sentryHandler({ sdk: Sentry });
      const app = new Hono().onError((error, c) => (Sentry.captureException(error, { mechanism: { handled: false } }), c.text('', 500)));
      app.get('/stats', (c) => c.json(handler.stats()));
      app.use(reportErrors(handler)).get('/orders/:id', async (c) => {
        const id = c.req.param('id');
        Sentry.setUser({ id }); addContext({ id }); addBreadcrumb(id);
        await new Promise((resolve) => setTimeout(resolve, id % 7));
        throw new Error(${URL_WITH_SECRET});
      });
      export default Sentry.withSentry(() => ({ ...${settingsFor(server)}, cacheClient: ${cacheClient} }), { fetch: app.fetch });`,
        { compatibilityFlags },
      );
      await Promise.all(Array.from({ length: 20 }, (_, id) => worker.fetch(`/orders/${id}`)));
      await eventually(async () =>
        expect(await (await worker.fetch('/stats')).json()).toEqual(expectedStats({ delivered: 20 })),
      );
      expect(summaryAt(server)).toEqual(Array(20).fill(`errhub: ${REDACTED}`));
      expect(new Set(errorsAt(server).map(({ extra }) => extra.id)).size).toBe(20);
      for (const { extra, ...event } of errorsAt(server)) {
        expect(event).toMatchObject({
          user: { id: extra.id },
          breadcrumbs: [{ message: extra.id }],
          transaction: 'GET /orders/:id',
        });
      }
      expect(server.arrivals[0].url).toMatch(/^\/api\/1\/envelope\/\?sentry_version=7&sentry_key=\w+$/);
      expect(worker.output()).toBe('');
    },
  );

  test('@sentry/vercel-edge: an event that Sentry rejects counts as failed, although the transport hides the status', async () => {
    const server = await mockServer('sentry', { status: 403 });
    const worker = await startWorker(
      directory,
      `import * as Sentry from '@sentry/vercel-edge'; import { AsyncLocalStorage } from 'node:async_hooks';
      import { flush, handle } from 'errhub'; import { sentryHandler } from 'errhub/sentry-sdk';
      globalThis.AsyncLocalStorage = AsyncLocalStorage;
      export default { async fetch() {
        Sentry.init(${settingsFor(server)});
        const handler = sentryHandler({ sdk: Sentry });
        for (const name of 'ab') { handle(handler, name); await flush(handler, 20_000); }
        return Response.json(handler.stats());
      } };`,
      { compatibilityFlags },
    );
    expect(await (await worker.fetch('/')).json()).toEqual(expectedStats({ failed: 1, delivered: 1 }));
    expect(summaryAt(server)).toEqual(['errhub: b']);
  });
});

test("under jest's jsdom, which has no TextEncoder, a large value and an aggregate are sent", async () => {
  const web = await project('web');
  const file = join(directory, 'jsdom.cjs');
  writeFileSync(
    file,
    `const Sentry = require('@sentry/browser');
    const { flush, handle, joinErrors, wrap } = require('errhub');
    const { sentryHandler } = require('errhub/sentry-sdk');
    test('sends', async () => {
      const send = jest.fn(async () => ({ statusCode: 200 }));
      Sentry.init({ dsn: 'http://k@127.0.0.1:1/1', defaultIntegrations: false, transport: () => ({ send, flush: async () => true }) });
      const backend = sentryHandler({ sdk: Sentry, retries: 0 });
      handle(backend, wrap(joinErrors(new Error('a'), new Error('b')), 'import'), { text: '€'.repeat(6000) });
      expect([typeof TextEncoder, await flush(backend, 20_000)]).toEqual(['undefined', true]);
      const [[[, [[, event]]]]] = send.mock.calls;
      expect([Object.keys(event.extra), event.fingerprint.length]).toEqual([['text[0]', 'text[1]', 'text[2]'], 1]);
    }, 30_000);`,
  );
  const config = { rootDir: directory, testRegex: 'jsdom.cjs$', transform: {} };
  const environment = join(web, 'node_modules/jest-environment-jsdom');
  const args = ['--config', JSON.stringify(config), '--env', environment, '--json'];
  expect(JSON.parse(await sh(web, 'npx', 'jest', ...args))).toMatchObject({ numPassedTests: 1 });
});
