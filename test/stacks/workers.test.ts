import { beforeAll, describe, expect, test, vi } from 'vitest';
import { ledger } from '../support/reports.js';
import { standIn, webhookSource } from '../support/stand-in.js';
import { project } from './project.js';
import { startWorker } from './workers.js';

let directory;
beforeAll(async () => {
  directory = await project('web');
});

const eventually = (assertion) => vi.waitFor(assertion, { timeout: 20_000 });

describe.each([
  ['without nodejs_compat', {}],
  ['with nodejs_compat', { compatibilityFlags: ['nodejs_compat'] }],
  ['with an old compatibility date', { compatibilityDate: '2023-06-01' }],
])('%s', (_, settings) => {
  const hasAsyncContext = 'compatibilityFlags' in settings;

  /** Paths under /app go through Hono and the middleware. The others hold nothing by themselves. */
  async function serve({ options, topLevel = '', faults = [] } = {}) {
    const server = await standIn('webhook', ...faults);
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
      app.get('/cut', async (c) => (handle(backend, 'cut'), await sleep(200), c.text('fine')));
      app.get('/storm/:user', (c) => (handle(throttled, 'storm', c.req.param()), flush(backend).then(() => c.text('fine'))));
      app.get('/print', (c) => (handle(consoleHandler(), 'printed', { token: 't' }), c.text('fine')));
      app.get('/float', async (c) => (Promise.reject(new Error('floating')), await sleep(50), await flush(backend), c.text('fine')));
      app.get('/spool', (c) => { try { deliveryHandler({ name: 'x', send() {}, spool: '/tmp/x' }); } catch (error) { return c.text(error.message); } });
      app.get('/flush/:ms', async (c) => c.json([await flush(throttled, Number(c.req.param('ms'))), backend.stats()]));
      export default app;`;
    const worker = await startWorker(directory, source, settings);
    return {
      ...worker,
      server,
      reports: () => server.accepted.map(({ payload }) => payload),
      get: async (path) => (await worker.fetch(path)).text(),
      flush: async (ms = 20_000) => (await worker.fetch(`/flush/${ms}`)).json(),
    };
  }

  test("concurrent requests' reports all arrive once, through faults, each with its own context", async () => {
    const faults = [{ status: 503 }, { status: 429, headers: { 'retry-after': '1' } }, { status: 503 }];
    const { get, reports, flush, output } = await serve({ faults, options: { concurrency: 2 } });
    const ids = Array.from({ length: 40 }, (_, id) => `${id}`);
    expect(new Set(await Promise.all(ids.map((id) => get(`/app/fail/${id}`))))).toEqual(new Set(['failed']));
    await eventually(() => expect(reports()).toHaveLength(40));
    expect([(await flush())[1], output()]).toEqual([ledger({ delivered: 40 }), '']);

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

  test('the middleware also holds what a route that succeeds has handled', async () => {
    const { get, reports } = await serve({ faults: [{ status: 503 }] });
    expect(await get('/app/handled')).toBe('fine');
    await eventually(() => expect(reports()).toMatchObject([{ message: 'handled' }]));
  });

  test('a send that was cut off holds up no other, and is tried again by a later request', async () => {
    const { get, reports } = await serve({
      faults: ['hang'],
      options: { concurrency: 1, sendTimeoutMs: 600_000 },
    });
    await get('/cut');
    await get('/app/handled');
    await eventually(() =>
      expect(
        reports()
          .map(({ message }) => message)
          .sort(),
      ).toEqual(['cut', 'handled']),
    );
  });

  test('with no retry left, it is counted and announced', async () => {
    const { get, flush, output } = await serve({ faults: ['hang'], options: { retries: 0 } });
    await get('/cut');
    expect(await flush()).toEqual([false, ledger({ failed: 1 })]);
    await eventually(() => expect(output()).toContain('1 report failed: its request ended'));
  });

  test('a flush that gives up says so', async () => {
    const { get, flush, output, server } = await serve();
    server.fault = () => 'hang';
    await get('/cut');
    expect(await flush(100)).toEqual([false, ledger({ pending: 1 })]);
    await eventually(() => expect(output()).toContain('1 report unsent'));
  });

  test('a report made outside any request is sent by the first flush', async () => {
    const { flush, reports } = await serve({
      topLevel: "handle(backend, 'at start'); handle(handlerFunc(() => null.x), 'x');",
    });
    expect([await flush(), reports()]).toMatchObject([
      [true, ledger({ delivered: 1 })],
      [{ message: 'at start' }],
    ]);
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
