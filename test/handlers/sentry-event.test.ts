// Tests what Sentry stores of a report that is sent with a DSN. The tests run in this process, because a
// client created from a DSN installs no global hooks.
import { close, handle, joinErrors, wrap } from 'errhub';
import { sentryHandler } from 'errhub/sentry';
import { expect, onTestFinished, test, vi } from 'vitest';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';
import { sentry } from './sentry-vendor.js';

/** Handles each `[error, context]` pair, and returns the events that the mock server stored. */
async function kept(occurrences, options) {
  const server = await mockServer('sentry');
  const backend = sentryHandler({ ...sentry.credentials(server.url), concurrency: 1, ...options });
  for (const [error, context] of occurrences) handle(backend, error, context);
  expect(await close(backend, 20_000)).toBe(true);
  return Object.assign(
    server.accepted.map(({ payload }) => payload),
    { server },
  );
}

test("the mock server drops, trims and scrubs events as Sentry's Relay does", async () => {
  const server = await mockServer('sentry');
  const post = (event) => fetch(server.url, { method: 'POST', body: `{}\n{}\n${JSON.stringify(event)}` });
  await post({ extra: { text: '😀'.slice(0, 1) } });
  await post({
    extra: { large: { a: 'x'.repeat(17_000), b: 1 }, author: 'Ann', note: 'no token', fine: 1 },
    tags: { user: 'u', 'a/b': 'c', blank: ' ', fine: 'f' },
    user: { id: 7 },
  });
  expect(server.accepted.map(({ payload }) => payload)).toEqual([
    {
      extra: { large: { a: `${'x'.repeat(16_384)}...` }, author: '[Filtered]', note: '[Filtered]', fine: 1 },
      tags: { fine: 'f' },
      user: {},
    },
  ]);
});

test("a value over 16 kB is split over several keys, so Sentry's scrubber removes only the matching part", async () => {
  const [page, emoji] = ['x'.repeat(8000), `€${'😀'.repeat(4090)}`];
  const error = Object.assign(new Error('x'), { a: page, b: page, c: page, last: 1 });
  const context = {
    order: { pages: [page, page, page], emoji, note: 'oauth failed', id: 7 },
    'order.id': 8,
    small: { a: 1 },
  };
  const [{ extra }] = await kept([[error, context]]);
  expect(extra).toMatchObject({
    'order.pages[2]': page,
    'order.note': '[Filtered]',
    'order.id': 7,
    'order.id_2': 8,
    small: { a: 1 },
    'errhub.errors[0].props.last': 1,
  });
  expect(extra['order.emoji[0]'] + extra['order.emoji[1]']).toBe(emoji);
});

test("a URL with a redacted secret survives Sentry's scrubber, which still removes other matches", async () => {
  const url = 'https://stock.test/a?api_key=hunter2&page=2&sig=hunter2';
  const time = new Date().toISOString();
  const $breadcrumbs = [undefined, 'http'].map((type) => ({ time, type, message: 'GET', data: { url } }));
  const error = Object.assign(new Error('x'), { url });
  const [{ extra, breadcrumbs }] = await kept([[error, { url, other: `${url}&author=ann`, $breadcrumbs }]]);
  const query = '[redacted]&page=2&sig=[redacted]';
  const readable = { url: `https://stock.test/a?${query}` };
  expect(extra).toMatchObject({ ...readable, other: '[Filtered]', 'errhub.errors': [{ props: readable }] });
  expect(breadcrumbs.map(({ data }) => data)).toMatchObject([readable, { 'url.query': query }]);
});

test('every tag is kept, under a legal key of its own, and a user id is a string', async () => {
  const long = 'k'.repeat(250);
  const $tags = {
    'a/b': '1',
    'a?b': '2',
    'my tag': '3',
    user: '4',
    release: '5',
    environment: '6',
    blank: '',
  };
  const [{ tags, user }] = await kept([
    [
      'x',
      {
        $tags: { ...$tags, [`${long}1`]: '7', [`${long}2`]: '8', emoji: '😀'.repeat(150) },
        $user: { id: 7 },
      },
    ],
  ]);
  expect(tags).toEqual({
    a_b: '1',
    a_b_2: '2',
    'my-tag': '3',
    'tag.user': '4',
    'tag.release': '5',
    'tag.environment': '6',
    blank: '(empty)',
    ['k'.repeat(200)]: '7',
    [`${'k'.repeat(192)}_2`]: '8',
    emoji: `${'😀'.repeat(99)}…`,
  });
  expect(user).toEqual({ id: '7' });
});

test('an event that contains half of a surrogate pair is still accepted', async () => {
  const half = 'hi 😀'.slice(0, 4);
  expect(
    await kept([[new Error(half), { [half]: half, $tags: { half }, $user: { name: half } }]]),
  ).toHaveLength(1);
});

test.each([
  ['an aggregate whose members are of one class', (error) => error],
  ['a wrapped aggregate', (error) => wrap(error, 'import')],
])('%s gets the same fingerprint whatever the order and number of its members', async (_, enclose) => {
  const a = () => new Error('no stock');
  const b = () => new Error('no price');
  const c = () => new Error('no name');
  const lists = [
    [a, b],
    [b, a, a],
    [a, c],
  ];
  const events = await kept(lists.map((list) => [enclose(joinErrors(...list.map((make) => make())))]));
  const [first, second, other] = events.map(({ fingerprint }) => fingerprint);
  expect(first).toEqual([expect.stringMatching(/^\w+$/)]);
  expect(second).toEqual(first);
  expect(other).not.toEqual(first);
});

test("an event has the breadcrumbs, the route, the header's trace and details of the machine", async () => {
  const time = '2026-01-02T03:04:05.000Z';
  const $trace = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16) };
  const deep = { a: { b: { c: { d: 1 } } } };
  const request = { method: 'GET', url: 'http://stock/7', durationMs: 5 };
  const $breadcrumbs = [
    { time, message: 'load', data: deep },
    { time, message: 'GET', type: 'http', data: { ...request, status: 404 } },
    { time, message: 'GET', type: 'http', data: { ...request, error: 'ECONNRESET' } },
  ];
  const events = await kept([
    ['x', { $breadcrumbs, $trace, $route: '/orders/:id', $request: { method: 'GET', url: '/orders/7' } }],
  ]);
  expect(events[0]).toMatchObject({
    transaction: 'GET /orders/:id',
    server_name: expect.any(String),
    breadcrumbs: [
      { timestamp: Date.parse(time) / 1000, message: 'load', data: deep },
      { type: 'http', level: 'warning', data: { method: 'GET', url: 'http://stock/7', status_code: 404 } },
      { type: 'http', level: 'error', data: { reason: 'ECONNRESET' } },
    ],
    contexts: {
      trace: { trace_id: $trace.traceId, span_id: $trace.spanId },
      runtime: { name: 'node', version: process.version },
      os: { name: expect.any(String) },
      app: { app_memory: expect.any(Number) },
      device: { memory_size: expect.any(Number) },
    },
  });
  expect(JSON.parse(events.server.accepted[0].text.split('\n')[0]).trace.trace_id).toBe($trace.traceId);
});

test("finds the environment and the release where Sentry's SDK does, and options win", async () => {
  onTestFinished(() => void vi.unstubAllEnvs().unstubAllGlobals());
  const deployment = async (options) => sentry.read((await kept([['x']], options))[0]).deployment;
  vi.stubEnv('NODE_ENV', 'node').stubEnv('SENTRY_ENVIRONMENT', '').stubEnv('SENTRY_RELEASE', '');
  vi.stubEnv('GITHUB_SHA', 'commit');
  expect(await deployment()).toEqual(['node', 'commit']);
  vi.stubGlobal('SENTRY_RELEASE', { id: 'injected' });
  expect(await deployment()).toEqual(['node', 'injected']);
  vi.stubEnv('SENTRY_ENVIRONMENT', 'staging').stubEnv('SENTRY_RELEASE', '2.0.0');
  expect(await deployment()).toEqual(['staging', '2.0.0']);
  expect(await deployment({ environment: 'qa', release: '3' })).toEqual(['qa', '3']);
});

test('a pause of one second lasts one second although the clock is set back', async () => {
  const server = await mockServer('sentry', { status: 429, headers: sentry.waitHeaders });
  const backend = sentryHandler({ ...sentry.credentials(server.url), retries: 1 });
  handle(backend, 'x');
  await eventually(() => expect(server.arrivals).toHaveLength(1));
  await new Promise((resolve) => setTimeout(resolve, 100));
  const { now } = Date;
  vi.spyOn(Date, 'now').mockImplementation(() => now() - 3_600_000);
  expect([await close(backend, 20_000), server.accepted.length]).toEqual([true, 1]);
});

test("the ids that Sentry's bundler plugin injects arrive, for the source maps", async () => {
  onTestFinished(() => void vi.unstubAllGlobals());
  vi.stubGlobal('_sentryDebugIds', { 'Error\n    at /srv/app.js:1:1': 'the-id' });
  const error = Object.assign(new Error('x'), { stack: 'Error: x\n    at pay (/srv/app.js:2:3)' });
  const [{ debug_meta }] = await kept([[error]]);
  expect(debug_meta.images).toEqual([{ type: 'sourcemap', code_file: '/srv/app.js', debug_id: 'the-id' }]);
});
