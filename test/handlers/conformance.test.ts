// Tests that every remote backend must pass, both when it is created from credentials and when it uses the
// application's own SDK client.
import { describe, expect, test } from 'vitest';
import { allowConcurrentTests, jsonLines, run, scratch } from '../support/child.js';
import { closedPort, mockServer } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { backendSource, KEY, summarySource, VENDORS } from './vendors.js';

const cases = VENDORS.flatMap((vendor) =>
  ['credentials', 'client'].map((form) => [vendor.subpath, form, vendor]),
);

allowConcurrentTests();

describe.concurrent.each(cases)('%s, from %s', (_, form, vendor) => {
  async function send(server, code, { options, timeoutMs, ...child } = {}) {
    const result = await run(
      backendSource(vendor, form, server.url, options) + code + summarySource(timeoutMs),
      child,
    );
    const events = server.accepted?.map(({ payload }) => vendor.read(payload));
    // Deno warns of a deprecated module that Airbrake's SDKs load.
    const stderr = result.stderr.replace(/^.*\[DEP0040\].*\n/m, '');
    return { ...result, stderr, ...jsonLines(result.stdout)[0], events };
  }

  test('the full cause chain and context arrive, with secrets redacted', async () => {
    const server = await mockServer(vendor.protocol);
    const { events, stats, stderr } = await send(
      server,
      `const secret = process.env.SECRET;
      const member = Object.assign(new RangeError('member'), { code: 'E_MEMBER', apiKey: secret });
      let error = new AggregateError([member, 'text member'], 'several', { cause: 'text cause' });
      for (let i = 7; i > 0; i--) error = new TypeError('link ' + i, { cause: error });
      handle(backend, wrap(error, 'call postgres://app:' + secret + '@db'), {
        big: 2n ** 64n, a: { b: { c: { d: { e: { f: [1, 2] } } } } }, url: 'u', level: 'l', title: 't', fingerprint: 'f', db: { pass: secret },
        $id: 'ab'.repeat(16), $tags: { region: 'eu' }, $user: { id: 7, email: 'a@example.com', name: 'A' },
        $request: { method: 'POST', url: '/pay?token=' + secret, headers: { host: 'shop.example', cookie: secret } },
      });
      process.argv.push('--password=' + secret);`,
      { env: { SECRET: 'hunter2' } },
    );
    expect([stats, stderr]).toEqual([expectedStats({ delivered: 1 }), '']);
    expect(server.arrivals[0].id).toBe('ab'.repeat(16));
    expect(server.arrivals[0].text).not.toContain('hunter2');
    const [event] = events;
    expect(event.links).toEqual([
      'TypeError: call postgres://app:[redacted]@db: link 1',
      ...[1, 2, 3, 4, 5, 6, 7].map((index) => `TypeError: link ${index}`),
      'AggregateError: several',
      'RangeError: member',
      'NonError: text member',
      'NonError: text cause',
    ]);
    expect(event.context).toMatchObject({
      big: '18446744073709551616',
      a: { b: { c: { d: { e: { f: [1, 2] } } } } },
      url: 'u',
      level: 'l',
      title: 't',
      fingerprint: 'f',
    });
    expect(event).toMatchObject({
      details: [{ index: 9, code: 'E_MEMBER' }],
      tags: { region: 'eu' },
      user: { id: '7', email: 'a@example.com', name: 'A' },
      request: expect.stringMatching(/^POST http:\/\/shop\.example\/pay\?token=/),
      crashed: false,
      deployment: ['staging', '1.2.3'],
    });
    expect(event.frames[0].file).toMatch(/^[^:]*main\.mjs$/);
  });

  test('repeats are separate reports, different errors are separate groups, and a burst has no duplicates', async () => {
    const server = await mockServer(vendor.protocol);
    const { events, flushed, stats } = await send(
      server,
      `const error = Object.freeze(new Error('same'));
      for (let n = 0; n < 5; n++) handle(backend, error, { n });
      for (const fault of ['disk full', 'no route']) handle(backend, wrap(fault, 'save'), { fault });
      try { JSON.parse('{'); } catch (native) { handle(backend, native); }
      for (let i = 0; i < 192; i++) handle(backend, new Error('burst ' + i));`,
      { options: { concurrency: 4 } },
    );
    expect([flushed, stats]).toEqual([true, expectedStats({ delivered: 200 })]);
    expect([server.arrivals.length, new Set(server.arrivals.map(({ id }) => id)).size]).toEqual([200, 200]);
    expect(server.sockets.total).toBeLessThanOrEqual(4);
    expect(events.flatMap(({ context }) => context?.n ?? []).sort()).toEqual([0, 1, 2, 3, 4]);
    const [first, second] = events.filter(({ context }) => context?.fault).map(({ group }) => group);
    expect(first).not.toEqual(second);
  });

  test("a 503, a reset and a 429 with the vendor's wait header are retried, and then delivered", async () => {
    const server = await mockServer(
      vendor.protocol,
      { status: 429, headers: vendor.waitHeaders },
      { status: 503 },
      'reset',
    );
    const { flushed, stats, stderr } = await send(server, "handle(backend, new Error('x'));");
    expect([flushed, stats, stderr]).toEqual([true, expectedStats({ delivered: 1 }), '']);
    expect([server.arrivals.length, new Set(server.arrivals.map(({ id }) => id)).size]).toEqual([4, 1]);
    expect(server.arrivals[1].at - server.arrivals[0].at).toBeGreaterThanOrEqual(990);
  });

  test('400, 401 and 413 fail at once, and stderr names the backend and status but no key', async () => {
    const statuses = [400, 401, 413];
    const server = await mockServer(vendor.protocol, ...statuses.map((status) => ({ status })));
    const { flushed, stats, stderr } = await send(
      server,
      "for (const name of 'abc') handle(backend, new Error(name));",
      { options: { concurrency: 1 } },
    );
    expect([flushed, stats, server.arrivals.length]).toEqual([false, expectedStats({ failed: 3 }), 3]);
    expect(stderr).toBe(
      statuses.map((status) => `errhub: ${vendor.name}: 1 report failed: HTTP ${status}\n`).join(''),
    );
  });

  test('with a hung or a refusing endpoint, flush returns false and the script ends with a warning', async () => {
    const hung = await mockServer(vendor.protocol);
    hung.fault = () => 'hang';
    const settings = { options: { sendTimeoutMs: 600_000, retries: 1000 }, timeoutMs: 200 };
    const endpoints = [hung, { url: await closedPort() }];
    for (const result of await Promise.all(
      endpoints.map((server) => send(server, "handle(backend, 'a'); handle(backend, 'b');", settings)),
    )) {
      expect(result).toMatchObject({ code: 0, flushed: false, stats: expectedStats({ pending: 2 }) });
      expect(result.stderr).toMatch(
        new RegExp(
          `^errhub: ${vendor.name}: 2 reports unsent at exit: (no response yet|connect ECONNREFUSED)`,
        ),
      );
      expect(result.stderr).not.toContain(KEY);
    }
  });

  test('a send that times out has its socket closed, and is retried', async () => {
    const server = await mockServer(vendor.protocol);
    // No retry is accepted while the first socket is open.
    server.fault = () => {
      if (server.arrivals.length === 1) return 'hang';
      return server.sockets.open > 1 ? { status: 503 } : undefined;
    };
    const { stats } = await send(server, "handle(backend, 'x');", { options: { sendTimeoutMs: 3000 } });
    expect([stats, server.arrivals.length > 1]).toEqual([expectedStats({ delivered: 1 }), true]);
  });

  test.each([
    ['an exception', "setTimeout(() => { throw new Error('boom'); });"],
    ['a rejection', "Promise.reject(new Error('boom'));"],
  ])('%s produces one report, with its context, and exit code 1', async (_, crash) => {
    const server = await mockServer(vendor.protocol);
    const { code } = await run(`${backendSource(vendor, form, server.url)}
      installCrashHooks(handlerWith(backend, { service: 'shop' }), { timeoutMs: 60_000, onCrash: () => new Promise((r) => setTimeout(r, 200)) }); ${crash}`);
    expect([code, server.arrivals.length]).toEqual([1, 1]);
    expect(vendor.read(server.arrivals[0].payload)).toMatchObject({
      links: ['Error: boom'],
      crashed: true,
      context: { service: 'shop' },
    });
  });

  test('a report from the spool arrives with its own id and time, and a huge one arrives too', async () => {
    const server = await mockServer(vendor.protocol);
    const options = { spool: scratch() };
    await run(`${backendSource(vendor, form, server.url, options)}
      let error = new Error('root');
      for (let i = 0; i < 300; i++) error = Object.assign(new Error('€'.repeat(9000), { cause: error }), { data: Array(99).fill('x'.repeat(99)) });
      Date.prototype.toISOString = () => '2020-01-02T03:04:05.000Z';
      handle(backend, error, { $id: 'cd'.repeat(16), last: 'kept' });
      process.kill(process.pid, 'SIGKILL');`);
    // A client filter that reads the original error must also work for a spooled report, which has none.
    const { events, stats } = await send(server, form === 'client' ? vendor.refuseFilter : '', { options });
    expect([stats, server.accepted[0].id]).toEqual([expectedStats({ delivered: 1 }), 'cd'.repeat(16)]);
    expect(events[0]).toMatchObject({ time: Date.parse('2020-01-02T03:04:05Z'), context: { last: 'kept' } });
    expect(events[0].links.at(-1)).toBe('Error: root');
    expect(Buffer.byteLength(server.accepted[0].text)).toBeLessThan(
      vendor.name === 'airbrake' ? 64_000 : 512_000,
    );
  });

  if (form === 'client')
    test("an event that the application's own filter rejects is discarded without waiting", async () => {
      const server = await mockServer(vendor.protocol);
      const code = `${vendor.refuseFilter} handle(backend, new Error('noise')); handle(backend, new Error('signal'));`;
      const { events, flushed, stats } = await send(server, code, { options: { sendTimeoutMs: 600_000 } });
      expect([flushed, stats]).toEqual([true, expectedStats({ delivered: 1, discarded: 1 })]);
      expect(events.map(({ links }) => links)).toEqual([['Error: signal']]);
    });

  if (form === 'credentials')
    test('no hook, console patch, socket or background request remains', async () => {
      const server = await mockServer(vendor.protocol);
      const { stdout } = await run(`import { subscribe } from 'node:diagnostics_channel';
      const sockets = [];
      subscribe('http.client.request.start', ({ request }) => sockets.push(request.socket));
      const state = () => JSON.stringify([process.eventNames().map((name) => [String(name), process.listenerCount(name)]), Object.values(console).map(String)]);
      const before = state();
      ${backendSource(vendor, form, server.url)}
      handle(backend, 'x');
      await close(backend, 20_000);
      console.log(JSON.stringify({ same: state() === before, closed: sockets.map((socket) => socket.destroyed), timers: process.getActiveResourcesInfo().filter((name) => name === 'Timeout') }));`);
      expect(JSON.parse(stdout)).toEqual({ same: true, closed: [true], timers: [] });
    });
});
