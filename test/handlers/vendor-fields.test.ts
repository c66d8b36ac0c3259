// Tests that are specific to Bugsnag, Rollbar and Airbrake: their event fields and their SDKs' behaviour.
import { handle } from 'errhub';
import { describe, expect, test } from 'vitest';
import { allowConcurrentTests, projectRoot, run } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { FAILING_LINE, MISSING_FILE, send, sendHere } from './send.js';
import { backendSource, vendorNamed } from './vendors.js';

allowConcurrentTests();

describe.concurrent('Bugsnag', () => {
  test.each(['credentials', 'client'])(
    'gets in-project frames with source and a grouping hash, from %s',
    async (form) => {
      const [event] = (await send('bugsnag', form, MISSING_FILE)).payloads;
      const frames = event.exceptions[1].stacktrace;
      const own = frames.find((frame) => frame.inProject);
      expect(event).toMatchObject({ severity: 'warning', groupingHash: 'a:b', unhandled: false });
      expect([frames[0].inProject, own.file, own.code[own.lineNumber]]).toEqual([
        false,
        expect.stringMatching(/^test.*main\.mjs$/),
        FAILING_LINE,
      ]);
    },
  );

  test("the source lines that a client adds are redacted, and its callbacks override errhub's fields", async () => {
    const code =
      "client.addOnError((event) => event.setUser('hidden'));\nconst password = 'hunter2';\nhandle(backend, new Error('x'), { $user: { id: 'ann' } });";
    const [event] = (await send('bugsnag', 'client', code)).payloads;
    expect(JSON.stringify(event)).toContain("password = '[redacted]'");
    expect(event.user).toEqual({ id: 'hidden' });
  });

  test('a report is discarded if its release stage is not enabled', async () => {
    const { stats } = await send(
      'bugsnag',
      'client',
      "client._config.enabledReleaseStages = ['production']; handle(backend, 'x');",
    );
    expect(stats).toEqual(expectedStats({ discarded: 1 }));
  });
});

describe('Rollbar', () => {
  test('gets a title, frames with source, the project root and a fingerprint', async () => {
    const [data] = (await send('rollbar', 'credentials', MISSING_FILE)).payloads;
    expect(data).toMatchObject({
      level: 'warning',
      fingerprint: 'a:b',
      title: expect.stringMatching(/^Error: load: ENOENT/),
      server: { root: projectRoot },
    });
    expect(data.body.trace_chain[1].frames).toContainEqual(expect.objectContaining({ code: FAILING_LINE }));
  });

  test('one fault is one group whatever its ids, and two faults under one wrapper are two', async () => {
    const code = `function a(n) { return new Error('order ' + n); } function b(n) { return new Error('order ' + n); }
      for (const [fault, n] of [[a, 1], [a, 2], [b, 1]]) handle(backend, wrap(fault(n), 'save'));`;
    const groups = (await send('rollbar', 'credentials', code, { options: { concurrency: 1 } })).payloads.map(
      ({ fingerprint }) => fingerprint,
    );
    expect([groups[0] === groups[1], groups[0] === groups[2]]).toEqual([true, false]);
  });

  test("a report blocked by the client's own rate limit is not counted as delivered", async () => {
    const code = `client.global({ itemsPerMinute: 2 });
      for (const name of 'abcd') handle(backend, name);
      while (backend.stats().delivered < 2) await flush(backend, 10);`;
    const { stats, stderr } = await send('rollbar', 'client', code, { timeoutMs: 300 });
    expect(stats).toEqual(expectedStats({ delivered: 2, pending: 2 }));
    expect(stderr).toContain('2 reports unsent at exit');
  });

  test('a report is discarded if the client is disabled, does not transmit, or ignores its level or message', async () => {
    const code = `for (const setting of [{ enabled: false }, { transmit: false }, { reportLevel: 'critical' }, { ignoredMessages: ['^x'] }]) {
        client.configure({ enabled: true, transmit: true, reportLevel: 'debug', ...setting });
        handle(backend, 'x');
        await flush(backend, 20_000);
      }`;
    expect((await send('rollbar', 'client', code)).stats).toEqual(expectedStats({ discarded: 4 }));
  });
});

describe.concurrent.each(['airbrake', 'airbrake-js'])('%s', (subpath) => {
  test('gets the severity, and deeply nested values under dotted keys', async () => {
    const a = { b: { c: { d: { e: { f: { g: { h: 1 } } } } } } };
    const [notice] = await sendHere(subpath, (backend) =>
      handle(backend, 'x', { $severity: 'info', $fingerprint: 'f', a }),
    );
    expect(notice).toMatchObject({
      context: { severity: 'info', rootDirectory: projectRoot },
      params: { errhub: { fingerprint: ['f'] } },
    });
    expect(notice.params.context.a.b.c.d.e.f).toEqual({ 'g.h': 1 });
  });

  test("the client's own notices still go out", async () => {
    const { payloads } = await send(subpath, 'client', "await client.notify(new Error('own'));");
    expect(payloads).toMatchObject([{ errors: [{ message: 'own' }] }]);
  });
});

test.each([
  ['sentry', 'Sentry.setUser({ id })'],
  ['bugsnag', 'client.setUser(id)'],
  ['rollbar', 'client.configure({ payload: { person: { id } } })'],
])('%s: a report has the user that the client had when it was handled', async (subpath, setUser) => {
  const { payloads } = await send(
    subpath,
    'client',
    `for (const id of ['ann', 'bob']) { ${setUser}; handle(backend, id); }`,
  );
  expect(payloads.map(({ user, person }) => (user ?? person).id).sort()).toEqual(['ann', 'bob']);
});

test("airbrake-js: a client that the application creates after errhub's still has its crash hooks", async () => {
  const vendor = vendorNamed('airbrake-js');
  const [ours, theirs] = [await mockServer('airbrake'), await mockServer('airbrake')];
  await run(
    `${backendSource(vendor, 'credentials', ours.url)} ${vendor.client(theirs.url)} throw new Error('x');`,
  );
  expect([ours.arrivals.length, theirs.arrivals.length]).toEqual([0, 1]);
});

test('airbrake-js: a report is still sent after a cyclic object or a huge line was logged to the console', async () => {
  const code = `const cycle = {}; cycle.self = cycle;
    for (const line of [cycle, 'x'.repeat(70_000), 'kept']) console.warn(line);
    handle(backend, 'x');`;
  const [{ context }] = (await send('airbrake-js', 'client', code)).payloads;
  expect(context.history).toMatchObject([{ arguments: ['kept'] }]);
});

test.concurrent.each(['airbrake', 'airbrake-js'])(
  "%s: a client's own `reporter` does the sending",
  async (subpath) => {
    const code = `(client._opt ?? client.opts).reporter = async (notice) => (console.error(notice.errors[0].message), notice);
    handle(backend, 'by the reporter');`;
    expect(await send(subpath, 'client', code)).toMatchObject({
      stats: expectedStats({ delivered: 1 }),
      stderr: 'by the reporter\n',
      payloads: [],
    });
  },
);

test("rollbar: the report's user wins over the client's, and an outgoing request that both recorded appears once", async () => {
  const code = `client.configure({ payload: { person: { id: 'client' } } });
    const data = { method: 'GET', url: 'http://127.0.0.1/a?token=' + 'hunter2' };
    client.client.telemeter.captureNetwork({ ...data }, 'http');
    handle(backend, 'x', { $user: { id: 'ann' }, $breadcrumbs: [{ time: new Date().toISOString(), type: 'http', message: 'GET', data }] });`;
  const [{ person, body }] = (await send('rollbar', 'client', code)).payloads;
  expect([person.id, body.telemetry.map(({ source }) => source)]).toEqual(['ann', ['server']]);
});

test.concurrent.each([
  ['bugsnag', 'client.addOnError(() => slowOnce())'],
  ['rollbar', 'client.configure({ transform: () => slowOnce() })'],
])("%s: a client's callback that outlasts the send causes no second event", async (subpath, setUp) => {
  const code = `let release;
    const slowOnce = () => (release ? undefined : new Promise((resolve) => { release = resolve; }));
    ${setUp}; handle(backend, 'x');
    await flush(backend, 60_000);
    release();`;
  const { payloads, stats } = await send(subpath, 'client', code, { options: { sendTimeoutMs: 6000 } });
  expect([payloads.length, stats]).toEqual([1, expectedStats({ delivered: 1 })]);
});
