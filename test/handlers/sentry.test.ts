// Tests that are specific to Sentry: its event fields and the behaviour of its SDK.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { handle, joinErrors } from 'errhub';
import { describe, expect, onTestFinished, test } from 'vitest';
import { run } from '../support/child.js';
import { expectedStats } from '../support/reports.js';
import { FAILING_LINE, MISSING_FILE, send, sendHere } from './send.js';
import { backendSource, summarySource, vendorNamed } from './vendors.js';

describe('Sentry', () => {
  test('gets mechanisms, frames with source, a fingerprint and legal tags', async () => {
    const [event] = (await send('sentry', 'credentials', MISSING_FILE)).payloads;
    const [root, outer] = event.exception.values;
    expect(event).toMatchObject({
      level: 'warning',
      fingerprint: ['a', 'b'],
      platform: 'node',
      tags: { note: `${'x '.repeat(99)}x…` },
    });
    expect(outer.mechanism).toEqual({ type: 'errhub', handled: true, exception_id: 0 });
    expect(root.mechanism).toMatchObject({
      type: 'chained',
      source: 'cause',
      exception_id: 1,
      parent_id: 0,
      data: { code: 'ENOENT' },
    });
    expect(root.stacktrace.frames.at(-1)).toMatchObject({ filename: 'node:fs', in_app: false });
    expect(root.stacktrace.frames.findLast((frame) => frame.in_app)).toMatchObject({
      context_line: FAILING_LINE,
      pre_context: { length: 3 },
    });
  });

  test('gets an aggregate as an exception group', async () => {
    const [event] = await sendHere('sentry', (backend) =>
      handle(backend, joinErrors(new Error('a'), new Error('b'))),
    );
    expect(event.exception.values.map(({ mechanism }) => mechanism)).toMatchObject([
      { source: 'errors[1]', parent_id: 0 },
      { source: 'errors[0]', parent_id: 0 },
      { is_exception_group: true, exception_id: 0 },
    ]);
    expect(event.fingerprint).toEqual([event.contexts.errhub.group]);
  });

  test("a queued report has its own request's scope and trace, and beforeSend sees the original", async () => {
    const code = `const errors = Array.from({ length: 20 }, () => new Error('x'));
      client.getOptions().beforeSend = (event, hint) => ({ ...event, transaction: String(errors.indexOf(hint.originalException)) });
      errors.forEach((error, n) => Sentry.withIsolationScope((scope) => Sentry.startNewTrace(() => {
        scope.setTag('request', String(n)).setLevel('info');
        handle(backend, error, { n, trace: Sentry.getCurrentScope().getPropagationContext().traceId });
      })));`;
    const { payloads } = await send('sentry', 'client', code, { options: { concurrency: 2 } });
    expect(payloads).toHaveLength(20);
    for (const { extra, ...event } of payloads) {
      expect(event).toMatchObject({
        level: 'error',
        transaction: `${extra.n}`,
        tags: { request: `${extra.n}` },
        contexts: { trace: { trace_id: extra.trace } },
      });
    }
  });

  test("the client's integrations do not copy a system error's secrets, and its own captures still work", async () => {
    const code = `const { error } = (await import('node:child_process')).spawnSync('./none', ['--token', 'hunter' + 2]);
      handle(backend, error);
      await close(backend, 20_000);
      Sentry.captureMessage('own');
      await Sentry.flush();`;
    const { payloads } = await send('sentry', 'client', code);
    expect(JSON.stringify(payloads)).not.toContain('hunter2');
    expect(payloads[1].message).toBe('own');
  });

  test.each([
    [
      'an event of its own after a bare rejection',
      "installCrashHooks(backend, { rejections: 'continue' }); Promise.reject(); await new Promise(setImmediate); Sentry.captureEvent({ exception: { values: [{ type: 'Own', value: 'own' }] } });",
    ],
    [
      'an error that a closed backend was given',
      "await close(backend, 20_000); const error = new Error('own'); handle(backend, error); Sentry.captureException(error);",
    ],
  ])('the program still sends %s', async (_, code) => {
    const { payloads } = await send('sentry', 'client', `${code} await Sentry.flush();`);
    expect(payloads.filter(({ exception }) => exception.values[0].value === 'own')).toHaveLength(1);
  });

  test("Bugsink's rejection of a duplicate counts as delivered when the first response was lost", async () => {
    const faults = ['reset', { status: 400, body: { message: 'Event already exists' } }, { status: 400 }];
    const code = "handle(backend, 'a'); await flush(backend, 20_000); handle(backend, 'b');";
    expect((await send('sentry', 'credentials', code, { faults })).stats).toEqual(
      expectedStats({ delivered: 1, failed: 1 }),
    );
  });

  test('a report is discarded if the client is disabled, samples it out or ignores it', async () => {
    const code = `for (const [enabled, sampleRate] of [[false, 1], [true, 0], [true, 1]]) {
        Object.assign(client.getOptions(), { enabled, sampleRate });
        if (enabled && sampleRate) client.addEventProcessor(async () => null);
        handle(backend, 'x');
        await flush(backend, 20_000);
      }`;
    expect((await send('sentry', 'client', code)).stats).toEqual(expectedStats({ discarded: 3 }));
  });

  test('a rate limit that comes with a 200 delays the next report instead of losing it', async () => {
    const faults = [{ status: 200, headers: { 'x-sentry-rate-limits': '1::organization' } }];
    const { stats, payloads } = await send(
      'sentry',
      'credentials',
      "handle(backend, 'a'); handle(backend, 'b');",
      { faults, options: { concurrency: 1, retries: 1 } },
    );
    expect([stats, payloads.length]).toEqual([expectedStats({ delivered: 2 }), 1]);
  });

  test('a beforeSend that throws is a failure, not a discard', async () => {
    const { stats } = await send(
      'sentry',
      'client',
      "client.getOptions().beforeSend = () => null.x; handle(backend, 'x');",
    );
    expect(stats).toEqual(expectedStats({ failed: 1 }));
  });

  test('a large event on a stalled TLS handshake does not keep the script alive', async () => {
    const server = createServer((socket) => socket.resume().on('error', () => {})).listen(0, '127.0.0.1');
    await once(server, 'listening');
    onTestFinished(() => server.close());
    const { stderr } =
      await run(`${backendSource(vendorNamed('sentry'), 'credentials', `https://127.0.0.1:${server.address().port}`)}
      handle(backend, 'x', { noise: Array.from({ length: 15 }, () => crypto.getRandomValues(Buffer.alloc(4000)).toString('hex')) });`);
    expect(stderr).toContain('1 report unsent at exit');
  });

  test('a custom transport that returns no status delivers once', async () => {
    const { stdout } =
      await run(`import * as Sentry from '@sentry/node'; import { sentryHandler } from 'errhub/sentry';
      const transport = () => ({ send: async () => (console.log('sent'), {}), flush: async () => true });
      const backend = sentryHandler({ client: Sentry.init({ dsn: 'http://k@127.0.0.1:1/1', transport, defaultIntegrations: false }) });
      handle(backend, 'x'); ${summarySource()}`);
    expect(stdout).toBe(
      `sent\n${JSON.stringify({ flushed: true, stats: expectedStats({ delivered: 1 }) })}\n`,
    );
  });

  test("a client that errhub creates takes nothing from the application's Sentry scope", async () => {
    const code = "(await import('@sentry/node')).setUser({ id: 'other' }); handle(backend, 'x');";
    expect((await send('sentry', 'credentials', code)).payloads[0].user).toBeUndefined();
  });
});
