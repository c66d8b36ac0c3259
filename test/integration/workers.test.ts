import { beforeAll, describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { mockServer, webhookSource } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { project } from './project.js';
import { startWorker } from './workers.js';

let directory;
beforeAll(async () => {
  directory = await project('web');
});

describe.each([
  ['without nodejs_compat', {}],
  ['with nodejs_compat', { compatibilityFlags: ['nodejs_compat'] }],
  ['with an old compatibility date', { compatibilityDate: '2023-06-01' }],
])('%s', (_, settings) => {
  const hasAsyncContext = 'compatibilityFlags' in settings;

  /**
   * Starts a Worker. Paths under /app use errhub's middleware, which keeps the request alive until its
   * reports are sent. Most other paths do not.
   */
  async function serve({ options, topLevel = '', faults = [] } = {}) {
    const server = await mockServer('webhook', ...faults);
    const source = `import { ${Object.keys(await import('errhub'))} } from 'errhub';
      import { consoleHandler } from 'errhub/console';
      import { reportErrors } from 'errhub/hono';
      import { Hono } from 'hono';
      const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
      const backend = ${webhookSource(server.url, options)};
      const throttled = handlerWithThrottle(backend, { limit: 1 });
      ${topLevel}
      const app = new Hono().onError((_, c) => c.text('failed', 500));
      app.use('/app/*', reportErrors(backend));
      app.get('/app/fail/:id', async (c) => {
        const id = c.req.param('id');
        addContext({ early: id });
        addBreadcrumb('early ' + id);
        await sleep(id % 7);
        addContext({ late: id });
        addBreadcrumb('late ' + id);
        throw new Error('failed ' + id);
      });
      app.get('/app/handled', (c) => (handle(backend, 'handled'), c.text('fine')));
      app.use('/limited', reportErrors(throttled)).get('/limited', () => { throw new Error('again'); });
      let isCut = false;
      app.get('/cut', async (c) => { handle(backend, 'cut'); while (!isCut) await sleep(10); return c.text('fine'); });
      app.get('/cut/now', (c) => c.text(String((isCut = true))));
      app.get('/storm/:user', (c) => (handle(throttled, 'storm', c.req.param()), flush(backend, 20_000).then(() => c.text('fine'))));
      app.get('/print', (c) => (handle(consoleHandler(), 'printed', { token: 't' }), c.text('fine')));
      app.get('/float', async (c) => (Promise.reject(new Error('floating')), await sleep(50), await flush(backend, 20_000), c.text('fine')));
      app.get('/spool', (c) => { try { deliveryHandler({ name: 'x', send() {}, spool: '/tmp/x' }); } catch (error) { return c.text(error.message); } });
      app.get('/flush/:ms', async (c) => c.json([await flush(throttled, Number(c.req.param('ms'))), backend.stats()]));
      export default app;`;
    const worker = await startWorker(directory, source, settings);
    return {
      ...worker,
      server,
      reports: () => server.accepted.map(({ payload }) => payload),
      get: async (path) => (await worker.fetch(path)).text(),
      /** Sends a request that reports an error, and that ends while the report still waits for a response. */
      async cut() {
        const ended = worker.fetch('/cut');
        await eventually(() => expect(server.arrivals).toHaveLength(1));
        await Promise.all([worker.fetch('/cut/now'), ended]);
      },
      flush: async (ms = 20_000) => (await worker.fetch(`/flush/${ms}`)).json(),
    };
  }

  test("concurrent requests' reports all arrive once, through faults, each with its own context", async () => {
    const faults = [{ status: 503 }, { status: 429, headers: { 'retry-after': '1' } }, { status: 503 }];
    const { get, reports, flush, output } = await serve({ faults, options: { concurrency: 2 } });
    const ids = Array.from({ length: 40 }, (_, id) => `${id}`);
    expect(new Set(await Promise.all(ids.map((id) => get(`/app/fail/${id}`))))).toEqual(new Set(['failed']));
    await eventually(() => expect(reports()).toHaveLength(40));
    expect([(await flush())[1], output()]).toEqual([expectedStats({ delivered: 40 }), '']);

    expect(
      reports()
        .map(({ context }) => context.early)
        .sort(),
    ).toEqual(ids.sort());
    for (const { message, context, request, breadcrumbs } of reports()) {
      const id = context.early;
      const steps = hasAsyncContext ? ['early', 'late'] : ['early'];
      expect([message, request.url.split('/').at(-1)]).toEqual([`failed ${id}`, id]);
      expect(context).toEqual(Object.fromEntries(steps.map((step) => [step, id])));
      expect(breadcrumbs.map((breadcrumb) => breadcrumb.message)).toEqual(
        steps.map((step) => `${step} ${id}`),
      );
    }
  });

  test('the middleware also waits for reports from a route that succeeds', async () => {
    const { get, reports } = await serve({ faults: [{ status: 503 }] });
    expect(await get('/app/handled')).toBe('fine');
    await eventually(() => expect(reports()).toMatchObject([{ message: 'handled' }]));
  });

  test('a send interrupted by the end of its request blocks no other send, and a later request retries it', async () => {
    const { cut, get, reports } = await serve({
      faults: ['hang'],
      options: { concurrency: 1, sendTimeoutMs: 600_000 },
    });
    await cut();
    await get('/app/handled');
    await eventually(() =>
      expect(
        reports()
          .map(({ message }) => message)
          .sort(),
      ).toEqual(['cut', 'handled']),
    );
  });

  test('an interrupted send with no retries left counts as failed, with a warning', async () => {
    const { cut, flush, output } = await serve({ faults: ['hang'], options: { retries: 0 } });
    await cut();
    expect(await flush()).toEqual([false, expectedStats({ failed: 1 })]);
    await eventually(() => expect(output()).toContain('1 report failed: the request'));
  });

  test('a flush that times out returns false and logs a warning', async () => {
    const { cut, flush, output, server } = await serve();
    server.fault = () => 'hang';
    await cut();
    expect(await flush(100)).toEqual([false, expectedStats({ pending: 1 })]);
    await eventually(() => expect(output()).toContain('1 report still unsent'));
  });

  test('a report made outside any request is sent by the first flush', async () => {
    const { flush, reports } = await serve({
      topLevel: "handle(backend, 'at start'); handle(handlerFunc(() => null.x), 'x');",
    });
    expect([await flush(), reports()]).toMatchObject([
      [true, expectedStats({ delivered: 1 })],
      [{ message: 'at start' }],
    ]);
  });

  test("the middleware does not reset a throttle's count", async () => {
    const { get, flush, reports } = await serve();
    for (let count = 0; count < 30; count++) await get('/limited');
    await flush();
    expect(
      reports()
        .map(({ context }) => context.suppressed)
        .sort(),
    ).toEqual([29, undefined]);
  });

  test("a throttle's count outlives the request that began it", async () => {
    const { get, flush, reports } = await serve();
    for (const user of ['ann', 'bob', 'cy']) await get(`/storm/${user}`);
    await flush();
    expect(reports().map(({ context }) => context)).toEqual([
      { user: 'ann' },
      { user: 'bob', suppressed: 2 },
    ]);
  });

  test('the crash hooks report a floating rejection, the console prints, and a spool is refused', async () => {
    const { get, reports, output } = await serve({ topLevel: 'installCrashHooks(backend);' });
    expect([await get('/float'), await get('/print')]).toEqual(['fine', 'fine']);
    expect(reports()).toMatchObject([{ message: 'floating', unhandled: true }]);
    await eventually(() => expect(output()).toContain('"context":{"token":"[redacted]"}'));
    expect(await get('/spool')).toMatch(/spool must be left out on this runtime/);
  });
});

test('with only nodejs_als, scopes survive an await once AsyncLocalStorage is a global', async () => {
  const setUp = `import { AsyncLocalStorage } from 'node:async_hooks'; Object.assign(globalThis, { AsyncLocalStorage });`;
  const server = await mockServer('webhook');
  const worker = await startWorker(
    directory,
    `import 'data:text/javascript,${encodeURIComponent(setUp).replaceAll("'", '%27')}';
    import { DeliveryError, deliveryHandler, flush, handle, runWithContext } from 'errhub';
    const backend = ${webhookSource(server.url)};
    export default { fetch: (request) => runWithContext({ path: new URL(request.url).pathname }, async () => {
      await scheduler.wait(20);
      handle(backend, request.url.at(-1));
      return Response.json(await flush(backend, 20_000));
    }) };`,
    { compatibilityFlags: ['nodejs_als'] },
  );
  await Promise.all(['/a', '/b'].map((path) => worker.fetch(path)));
  const seen = server.accepted.map(({ payload }) => payload.message + payload.context.path);
  expect([seen.sort(), worker.output()]).toEqual([['a/a', 'b/b'], '']);
});

test('Durable Objects deliver with no flush, and a busy isolate sends nothing twice', async () => {
  const server = await mockServer(
    'webhook',
    { status: 503 },
    { status: 429, headers: { 'retry-after': '2' } },
  );
  const worker = await startWorker(
    directory,
    `import { DeliveryError, deliveryHandler, flush, handle } from 'errhub';
    const backend = ${webhookSource(server.url, { sendTimeoutMs: 60_000 })};
    export class Room {
      fetch = async (request) => (handle(backend, request.url), new Response('fine'));
    }
    export default { async fetch(request, { ROOMS }, ctx) {
      const [, kind, id] = new URL(request.url).pathname.split('/');
      if (kind === 'room') return ROOMS.get(ROOMS.idFromName(String(id % 3))).fetch(request);
      if (kind === 'busy') for (let turn = 0; turn < 2e9; turn++) globalThis.sink = turn & 1;
      else handle(backend, request.url);
      ctx.waitUntil(flush(backend, 25_000));
      return new Response('fine');
    } };`,
    { durableObjects: { ROOMS: 'Room' } },
  );
  const visit = (kind, count) =>
    Promise.all(Array.from({ length: count }, (_, id) => worker.fetch(`/${kind}/${id}`)));
  await visit('room', 30);
  await eventually(() => expect(server.accepted).toHaveLength(30));

  const faults = Array(20).fill({ status: 429, headers: { 'retry-after': '2' } });
  server.fault = () => faults.shift();
  await Promise.all([visit('plain', 100), visit('room', 30), visit('busy', 2)]);
  await eventually(() => expect(new Set(server.accepted.map(({ id }) => id)).size).toBe(160));
  expect(server.accepted).toHaveLength(160);
});
