// Tests errhub in an application that also uses a Bugsnag, Rollbar or Airbrake client directly.
import { describe, expect, test } from 'vitest';
import { backendSource, OTHER_VENDORS, summarySource, vendorNamed } from '../../handlers/vendors.js';
import { allowConcurrentTests, isInstalled, jsonLines, run } from '../../support/child.js';
import { mockServer } from '../../support/mock-server.js';
import { expectedStats } from '../../support/reports.js';

allowConcurrentTests();

const airbrake = (module) => ({
  plugin: `(await import('${module}/dist/instrumentation/express.js')).default.makeErrorHandler(client)`,
  notify: '(error) => client.notify(error)',
});

/** How a program uses each SDK: its Express error handler, a report that it awaits, and a breadcrumb. */
const USES = {
  bugsnag: {
    setUp: `(await import('@bugsnag/plugin-express')).default.load(client)`,
    plugin: 'setUp.errorHandler',
    first: 'setUp.requestHandler',
    notify: '(error) => new Promise((resolve) => client.notify(error, undefined, resolve))',
    step: 'client.leaveBreadcrumb(message)',
  },
  rollbar: {
    plugin: 'client.errorHandler()',
    notify: '(error) => new Promise((resolve) => client.error(error, resolve))',
    step: "client.captureEvent({ message }, 'info')",
    hooks: 'client.configure({ captureUncaught: true, captureUnhandledRejections: true });',
  },
  airbrake: {
    ...airbrake('@airbrake/node'),
    step: "client.scope().pushHistory({ type: 'log', arguments: [message] })",
  },
  'airbrake-js': { ...airbrake('airbrake-js'), step: 'console.debug(message)' },
};

describe.concurrent.each(OTHER_VENDORS)('$subpath', (vendor) => {
  const use = USES[vendor.subpath];

  async function program(code, ...faults) {
    const server = await mockServer(vendor.protocol, ...faults);
    const source = `${backendSource(vendor, 'client', server.url, { retries: 1, sendTimeoutMs: 600_000 })} const notify = ${use.notify};
      const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));`;
    const result = await run(source + code + summarySource(), {
      env: { SECRET: 'hunter2', NODE_ENV: 'test' },
    });
    const ours = server.accepted.filter(({ id }) => /^[\da-f]{32}$/.test(id));
    const theirs = server.accepted.filter(({ id }) => !/^[\da-f]{32}$/.test(id));
    return { ...result, ...jsonLines(result.stdout).at(-1), server, ours, theirs };
  }

  // Bugsnag's plugin is a separate package, which only the integration fixtures install.
  test.runIf(!use.setUp || isInstalled('@bugsnag/plugin-express'))(
    "a request's error arrives once and redacted, whichever side sees it first, and others still arrive",
    async () => {
      const { ours, theirs } = await program(`
        const { default: express } = await import('express');
        const { reportErrors, requestContext } = await import('errhub/express');
        const [setUp, report] = [${use.setUp ?? 'null'}, reportErrors(backend)];
        const plugin = ${use.plugin};
        const slow = (ms) => (error, request, response, next) => setTimeout(next, ms, error);
        const orders = {
          theirsFirst: [plugin, report],
          theirsLongBefore: [plugin, slow(100), report],
          oursFirst: [report, plugin],
          slowAnswer: [report, plugin, slow(1600)],
          notOurs: [plugin, report, (error, request, response, next) => response.sendStatus(400)],
        };
        const app = express().use(${use.first ?? '[]'}, requestContext(), express.json());
        for (const [name, handlers] of Object.entries(orders)) {
          app.post('/' + name, () => { throw new Error('failed ' + name); }, ...handlers);
        }
        const server = app.listen(0, '127.0.0.1');
        await new Promise((resolve) => server.once('listening', resolve));
        await Promise.all(Object.keys(orders).map((name) =>
          fetch('http://127.0.0.1:' + server.address().port + '/' + name + '?token=' + process.env.SECRET, {
            method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify({ card: process.env.SECRET }),
          }).then((response) => response.text())));
        server.close().closeAllConnections();`);
      expect(ours.map(({ payload }) => vendor.read(payload).links[0]).sort()).toEqual(
        ['oursFirst', 'slowAnswer', 'theirsFirst', 'theirsLongBefore'].map((name) => `Error: failed ${name}`),
      );
      expect(ours.map(({ text }) => text).join()).not.toContain('hunter2');
      expect(theirs.map(({ text }) => text)).toEqual([expect.stringContaining('failed notOurs')]);
    },
  );

  test("the client's duplicate of an error that errhub handled is dropped, and their breadcrumbs are merged", async () => {
    const { ours, theirs } = await program(`
      const step = (message) => ${use.step};
      step('theirs'); await sleep(3);
      step('both'); addBreadcrumb('both'); await sleep(3);
      addBreadcrumb('ours');
      const [a, b] = [new Error('a'), new Error('b')];
      handle(backend, wrap(a, 'wrapped'));
      step('later');
      await notify(a);
      const sent = notify(b);
      handle(backend, b);
      await sent;
      const throttled = handlerWithThrottle(backend, { limit: 1 });
      const [passed, counted] = [1, 2].map(() => new Error('d'));
      handle(throttled, passed); handle(throttled, counted);
      await notify(counted);
      await flush(throttled, 20_000);
      await notify(new Error('only theirs'));
      ${use.hooks ?? ''}
      installCrashHooks(backend, { rejections: 'continue' });
      Promise.reject(new Error('c'));
      Promise.reject('text');
      await sleep(100);`);
    const events = ours.map(({ payload }) => vendor.read(payload));
    expect(events.map(({ links }) => links[0]).sort()).toEqual([
      'Error: b',
      'Error: c',
      'Error: d',
      'Error: d',
      'Error: wrapped: a',
      'NonError: text',
    ]);
    expect(theirs.map(({ text }) => text)).toEqual([expect.stringContaining('only theirs')]);
    // Bugsnag 7 keeps no breadcrumbs on Node.
    const keepsSteps = !/"version":"7\./.test(ours[0].text);
    expect(events.find(({ links }) => links.length === 2).steps).toEqual(
      ['theirs', 'both', 'ours'].slice(keepsSteps ? 0 : 1),
    );
  });

  // Bugsnag's SDK does not track rate limits.
  test.runIf(vendor.name !== 'bugsnag')(
    "a rate limit hit by the application's own event pauses errhub too, and uses up no retries",
    async () => {
      const headers = Object.fromEntries(
        Object.entries(vendor.waitHeaders).map(([name, value]) => [name, `${value * 2}`]),
      );
      const { stats, server } = await program("await notify(new Error('own')); handle(backend, 'x');", {
        status: 429,
        headers,
      });
      expect([stats, server.arrivals.length]).toEqual([expectedStats({ delivered: 1 }), 2]);
      expect(server.arrivals[1].at - server.arrivals[0].at).toBeGreaterThanOrEqual(990);
    },
  );

  test('a pause of a second lasts a second, although the clock is set back an hour', async () => {
    const { stats } = await program(
      `const { now } = Date;
      (await import('node:diagnostics_channel')).subscribe('http.client.response.finish', () =>
        setTimeout(() => { Date.now = () => now() - 3_600_000; }, 100));
      handle(backend, 'x');`,
      { status: 429, headers: vendor.waitHeaders },
    );
    expect(stats).toEqual(expectedStats({ delivered: 1 }));
  });

  test("the client's crash hook waits for errhub's report of the same error", async () => {
    const { ours, theirs } =
      await program(`${use.hooks?.replace('{', '{ exitOnUncaughtException: true,') ?? ''}
      setTimeout(() => { const error = new Error('boom'); handle(backend, error); throw error; });
      await sleep(10_000);`);
    expect([ours.length, theirs.length]).toEqual([1, 0]);
  });
});

test.runIf(isInstalled('@bugsnag/plugin-koa'))("bugsnag: a Koa request's error arrives once", async () => {
  const server = await mockServer('bugsnag');
  await run(`${backendSource(vendorNamed('bugsnag'), 'client', server.url)}
    import Koa from 'koa'; import plugin from '@bugsnag/plugin-koa'; import { reportErrors } from 'errhub/koa';
    const { requestHandler, errorHandler } = plugin.load(client);
    const app = new Koa().use(requestHandler).use(reportErrors(backend)).use(() => { throw new Error('boom'); });
    const server = app.on('error', errorHandler).listen(0, '127.0.0.1');
    await new Promise((resolve) => server.once('listening', resolve));
    await fetch('http://127.0.0.1:' + server.address().port + '/?token=' + 'hunter' + 2);
    server.close().closeAllConnections();`);
  expect(server.accepted).toMatchObject([
    { id: expect.any(String), text: expect.not.stringContaining('hunter2') },
  ]);
});
