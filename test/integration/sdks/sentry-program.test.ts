// errhub beside a program that has called `Sentry.init`.
import { describe, expect, test } from 'vitest';
import { sentry } from '../../handlers/sentry-vendor.js';
import { summarySource } from '../../handlers/vendors.js';
import { allowConcurrentTests, isInstalled, jsonLines, run, scratch } from '../../support/child.js';
import { mockServer } from '../../support/mock-server.js';
import { expectedStats } from '../../support/reports.js';

allowConcurrentTests();

const FORMS = {
  client: "(await import('errhub/sentry')).sentryHandler({ client, ...options })",
  sdk: "(await import('errhub/sentry-sdk')).sentryHandler({ sdk: Sentry, ...options })",
  dsn: "(await import('errhub/sentry')).sentryHandler({ dsn: client.getOptions().dsn, ...options })",
};

/**
 * Runs `code` with `Sentry`, `client` and `backend` in scope. Returns the backend's stats, errhub's events
 * (`ours`) and the client's own events (`theirs`).
 */
async function beside(form, code, { faults = [], options = {}, server: given, ...child } = {}) {
  const server = given ?? (await mockServer('sentry', ...faults));
  const result = await run(
    `${sentry.client(server.url)}
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    const options = ${JSON.stringify(options)}, backend = ${FORMS[form]};
    ${code}
    await Sentry.flush(20_000); ${summarySource()}`,
    child,
  );
  const events = server.accepted.map(({ payload }) => payload).filter(({ exception }) => exception);
  const isOurs = ({ exception }) => exception.values.at(-1).mechanism?.type === 'errhub';
  const [ours, theirs] = [events.filter(isOurs), events.filter((event) => !isOurs(event))];
  return { ...result, ...jsonLines(result.stdout).at(-1), server, ours, theirs };
}

const titles = (events) => events.map(({ exception }) => exception.values.at(-1).value).sort();

// An app in each framework, whose routes all throw through `fail`. The response to /slow takes longer than
// errhub normally delays the SDK's duplicate event.
const FRAMEWORKS = {
  express: `const { requestContext, reportErrors } = await import('errhub/express');
    const app = (await import('express')).default().use(requestContext()).get('/:name', (request) => fail(request.path));
    Sentry.setupExpressErrorHandler(app);
    app.use(reportErrors(backend, rules)).use((error, request, response, _) => delay(request.path).then(() => response.status(500).end()));
    const server = createServer(app);`,
  fastify: `const app = (await import('fastify')).default();
    Sentry.setupFastifyErrorHandler(app);
    app.register((await import('errhub/fastify')).reportErrors(backend, rules));
    app.setErrorHandler(async (error, request, reply) => (await delay(request.url), reply.code(500).send()));
    await app.get('/:name', async (request) => fail(request.url)).ready();
    const { server } = app;`,
  koa: `const app = new (await import('koa')).default().on('error', () => {});
    Sentry.setupKoaErrorHandler(app);
    app.use((await import('errhub/koa')).reportErrors(backend, rules)).use((ctx) => fail(ctx.path));
    const server = createServer(app.callback());`,
  hono: `const app = new (await import('hono')).Hono().onError((_, c) => c.text('', 500));
    app.use((await import('errhub/hono')).reportErrors(backend, rules));
    app.use(async (_, next) => (await next(), sleep(50))).use(Sentry.honoMiddleware(app));
    app.get('/:name', (c) => fail(c.req.path));
    const server = (await import('@hono/node-server')).createAdaptorServer(app);`,
};

describe.concurrent("Sentry receives only errhub's event for an error", () => {
  const cases = [
    ['express', 'client'],
    ['express', 'dsn'],
    ['fastify', 'sdk'],
    ['koa', 'client'],
    ['hono', 'sdk'],
  ].filter(([framework]) => isInstalled(framework));

  test.each(cases)(
    'with %s and %s; what errhub does not report goes through the client',
    async (framework, form) => {
      const { ours, theirs, server } = await beside(
        form,
        `import { createServer } from 'node:http'; import { once } from 'node:events';
      const rules = { shouldReport: (error) => error.message !== '/declined' };
      const delay = (path) => sleep(path === '/slow' ? 2000 : 0);
      function fail(path) {
        throw new Error(path === '/declined' ? path : path + ' postgres://app:' + process.env.SECRET + '@db');
      }
      ${FRAMEWORKS[framework]}
      await once(server.listen(0, '127.0.0.1'), 'listening');
      await Promise.all(['/quick', '/slow', '/declined'].map((path) => fetch('http://127.0.0.1:' + server.address().port + path)));
      server.close().closeAllConnections();`,
        { env: { SECRET: 'hunter2' } },
      );
      expect(titles(ours)).toEqual(['/quick', '/slow'].map((path) => `${path} postgres://app:[redacted]@db`));
      expect(titles(theirs)).toEqual(['/declined']);
      expect(server.arrivals.map(({ text }) => text).join()).not.toContain('hunter2');
      if (framework !== 'koa') expect(ours[0].transaction).toBe('GET /:name');
    },
  );

  test('an error handler that flushes the SDK before it responds is not kept waiting', async () => {
    const { stdout, ours, theirs } = await beside(
      'client',
      `import { once } from 'node:events'; import { reportErrors } from 'errhub/express';
      const server = (await import('express')).default()
        .get('/', () => { throw new Error('x'); })
        .use(reportErrors(backend))
        .use(async (error, request, response, _) => {
          Sentry.captureException(error);
          console.log(String(await Sentry.flush(10_000)), backend.stats().delivered + backend.stats().pending);
          response.status(500).end();
        })
        .listen(0, '127.0.0.1');
      await once(server, 'listening');
      await fetch('http://127.0.0.1:' + server.address().port);
      server.close().closeAllConnections();`,
    );
    expect([stdout.split('\n')[0], titles(ours), theirs]).toEqual(['true 1', ['x'], []]);
  });

  test('with manual captureException calls, in either order, wrapped or not', async () => {
    const { ours, theirs } = await beside(
      'sdk',
      `const [a, b, c, d] = [...'abcd'].map((name) => new Error(name));
      Sentry.captureException(a); handle(backend, a);
      handle(backend, b); await flush(backend, 20_000); Sentry.captureException(b);
      Sentry.captureException(c); handle(backend, wrap(c, 'load'));
      Sentry.captureException('text'); handle(backend, 'text');
      handle(handlerWithFilter(backend, () => true), d); Sentry.captureException(d);
      await flush(backend, 20_000);`,
    );
    expect([titles(ours), titles(theirs)]).toEqual([['a', 'b', 'load: c', 'text'], ['d']]);
  });

  test('also if a throttle only counts the error', async () => {
    const { ours, theirs } = await beside(
      'dsn',
      `const handler = handlerWithThrottle(backend, { limit: 1 });
      for (const order of [1, 2, 3]) {
        const error = new Error('order ' + order);
        Sentry.captureException(error); handle(handler, error);
      }
      await Sentry.flush(20_000); await flush(handler, 20_000);`,
    );
    expect([ours.map(({ extra }) => extra?.suppressed).sort(), theirs]).toEqual([[2, undefined], []]);
  });

  test.each([
    ['sdk', "setTimeout(() => { throw new Error('boom'); });"],
    ['dsn', "Promise.reject('boom');"],
  ])('in a crash, with %s', async (form, crash) => {
    const { code, ours, theirs } = await beside(
      form,
      `installCrashHooks(backend, { timeoutMs: 20_000, onCrash: () => sleep(100) });
      ${crash} await sleep(60_000);`,
    );
    expect([code, titles(ours), theirs]).toEqual([1, ['boom'], []]);
  });

  test("if the SDK's crash hook ends the process, errhub's event is delivered first", async () => {
    const { code, ours, theirs } = await beside(
      'dsn',
      "setTimeout(() => { const error = new Error('boom'); handle(backend, error); throw error; }); await sleep(60_000);",
      { faults: [{ status: 503 }] },
    );
    expect([code, titles(ours), theirs]).toEqual([1, ['boom'], []]);
  });

  test("delayed SDK events that fill the SDK's queue do not block errhub's event", async () => {
    const { stats } = await beside(
      'client',
      `for (let n = 0; n < 70; n++) Sentry.captureException(new Error('own ' + n), { mechanism: { handled: false } });
      handle(backend, 'x');`,
      { options: { retries: 0 } },
    );
    expect(stats).toEqual(expectedStats({ delivered: 1 }));
  });

  test('but a client for another project still sends its own event', async () => {
    const other = await mockServer('sentry');
    const { theirs } = await beside(
      'dsn',
      `const elsewhere = (await import('errhub/sentry')).sentryHandler(${JSON.stringify(sentry.credentials(other.url))});
      const error = new Error('x');
      handle(elsewhere, error); Sentry.captureException(error); await flush(elsewhere, 20_000);`,
    );
    expect([theirs.length, other.accepted.length]).toEqual([1, 1]);
  });
});

describe.concurrent("Sentry's client in the program", () => {
  test("its breadcrumbs are merged with errhub's without duplicates, and never come from another request", async () => {
    const stock = await mockServer('webhook');
    const { ours } = await beside(
      'client',
      `import { createServer } from 'node:http'; import { once } from 'node:events'; import { reportErrors } from 'errhub/http';
      recordRequests();
      const server = createServer(reportErrors(backend, async ({ url }) => {
        Sentry.addBreadcrumb({ message: 'theirs ' + url });
        await sleep(5);
        await (await fetch('${stock.url}' + url + '?token=t', { method: 'POST', body: '{}' })).text();
        await sleep(5);
        addBreadcrumb('both ' + url); Sentry.addBreadcrumb({ message: 'both ' + url });
        throw new Error(url);
      }));
      await once(server.listen(0, '127.0.0.1'), 'listening');
      await Promise.all(Array.from({ length: 10 }, (_, n) => fetch('http://127.0.0.1:' + server.address().port + '/' + n)));
      server.close().closeAllConnections();
      for (const url of ['/a', '/b']) Sentry.addBreadcrumb({ message: 'shared list ' + url });
      runWithContext({ $request: { url: '/b' } }, () => handle(backend, '/b'));`,
    );
    // Ignore process-wide breadcrumbs, such as this script's own requests, which belong to no other request.
    const steps = ({ breadcrumbs = [] }) =>
      breadcrumbs
        .map(({ message, data }) => data?.url ?? message)
        .filter((step) => /^[a-z]+ /.test(step) || step.startsWith(stock.url));
    expect(ours).toHaveLength(11);
    for (const event of ours) {
      const [url] = titles([event]);
      expect(steps(event)).toEqual(url === '/b' ? [] : [`theirs ${url}`, stock.url + url, `both ${url}`]);
    }
  });

  test("its active span wins over the header's trace", async () => {
    const $trace = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16) };
    const { ours, stdout } = await beside(
      'client',
      `const $trace = ${JSON.stringify($trace)};
      runWithContext({ $trace }, () => {
        handle(backend, 'header');
        const span = Sentry.startInactiveSpan({ name: 'work' });
        Sentry.withActiveSpan(span, () => handle(backend, 'span'));
        console.log(JSON.stringify(span.spanContext()));
      });`,
      { options: { concurrency: 1 } },
    );
    const [{ traceId, spanId }] = jsonLines(stdout);
    expect(ours.map(({ contexts }) => contexts.trace)).toMatchObject([
      { trace_id: $trace.traceId, span_id: $trace.spanId },
      { trace_id: traceId, span_id: spanId },
    ]);
  });

  test('a long message and deep context arrive whole, and a transaction that the program named stays', async () => {
    const { ours } = await beside(
      'sdk',
      `Sentry.getCurrentScope().setTransactionName('checkout');
      handle(backend, new Error('m'.repeat(1000)), { a: { b: { c: { d: { e: 1 } } } }, $route: '/pay', $request: { method: 'GET' } });`,
    );
    expect(titles(ours)).toEqual(['m'.repeat(1000)]);
    expect(ours[0]).toMatchObject({ extra: { a: { b: { c: { d: { e: 1 } } } } }, transaction: 'checkout' });
  });

  test('a callback that fails is a failure, and one that returns nothing discards', async () => {
    const { stats } = await beside(
      'client',
      `client.getOptions().beforeSend = async (event, { originalException }) => (originalException.message === 'rejects' ? null.x : undefined);
      client.addEventProcessor((event, { originalException }) => (originalException.message === 'processor' ? null.x : event));
      for (const name of ['rejects', 'processor', 'nothing']) handle(backend, name);`,
    );
    expect(stats).toEqual(expectedStats({ failed: 2, discarded: 1 }));
  });

  test.each([
    ['an error', "Sentry.captureException(new Error('own')); await Sentry.flush(20_000);"],
    [
      'an envelope whose response no SDK hook exposes',
      "await client.sendEnvelope([{}, [[{ type: 'session' }, {}]]]);",
    ],
  ])('a rate limit hit by %s pauses errhub too', async (_, own) => {
    const faults = [{ status: 429, headers: { 'x-sentry-rate-limits': '2:error:organization' } }];
    const { stats, server } = await beside('sdk', `${own} handle(backend, 'x');`, {
      faults,
      options: { retries: 1 },
    });
    expect([stats, server.arrivals.length]).toEqual([expectedStats({ delivered: 1 }), 2]);
    expect(server.arrivals[1].at - server.arrivals[0].at).toBeGreaterThanOrEqual(1990);
  });

  test("a report from another release's spool has its own release and environment, and nothing of this one's code", async () => {
    const server = await mockServer('sentry');
    const options = { spool: scratch() };
    const settings = {
      ...sentry.credentials(server.url),
      ...options,
      environment: 'canary',
      release: '1.0.0',
    };
    await run(`import { sentryHandler } from 'errhub/sentry';
      handle(sentryHandler(${JSON.stringify(settings)}), new Error('old'));
      process.kill(process.pid, 'SIGKILL');`);
    const { ours } = await beside('sdk', "Sentry.addBreadcrumb({ message: 'later' });", { options, server });
    expect(ours).toMatchObject([{ environment: 'canary', release: '1.0.0' }]);
    expect(JSON.stringify(ours)).not.toMatch(/context_line|"modules"|later/);
  });
});

test('sentry-sdk uses the client that is current at each handle, and warns if there is none', async () => {
  const [first, second] = [await mockServer('sentry'), await mockServer('sentry')];
  const init = ({ url }) =>
    `Sentry.init({ ...${JSON.stringify(sentry.credentials(url))}, defaultIntegrations: false, sendClientReports: false });`;
  const { stdout, stderr } =
    await run(`import * as Sentry from '@sentry/node'; import { sentryHandler } from 'errhub/sentry-sdk';
    for (const options of [{}, { sdk: {} }, { sdk: Sentry, spool: 'x' }, { sdk: Sentry, dsn: 'x' }]) {
      try { sentryHandler(options); } catch (error) { console.log(String(error)); }
    }
    const backend = sentryHandler({ sdk: Sentry, retries: 0 });
    handle(backend, 'none'); await flush(backend, 20_000);
    ${init(first)} handle(backend, 'first'); ${init(second)} handle(backend, 'second');
    await flush(backend, 20_000);`);
  expect(stdout.trim().split('\n')).toEqual(
    [
      'sdk must be .* 8 to 11',
      'sdk must be .* 8 to 11',
      'spool must be left out before',
      'unknown option dsn',
    ].map((text) => expect.stringMatching(`^TypeError: sentry: ${text}`)),
  );
  expect(stderr).toContain('1 report failed: there is no client');
  expect([first, second].map(({ accepted }) => titles(accepted.map(({ payload }) => payload)))).toEqual([
    ['first'],
    ['second'],
  ]);
});
