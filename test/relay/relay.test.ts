import { once } from 'node:events';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import {
  addBreadcrumb,
  formatReport,
  fromReport,
  rootCause,
  runWithContext,
  toError,
  toReport,
  wrap,
} from 'errhub';
import { framesOf, sourceOf } from 'errhub/backend';
import { fetchRelay, nodeRelay } from 'errhub/relay';
import express from 'express';
import fc from 'fast-check';
import Fastify from 'fastify';
import { Hono } from 'hono';
import { describe, expect, onTestFinished, test } from 'vitest';
import { backendSource, VENDORS } from '../handlers/vendors.js';
import { run, scratch } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { nodeAt, posted, relayWith, sink } from './posting.js';

describe.each(['text/plain', 'application/json'])('as %s', (type) => {
  const onExpress =
    (...parsers) =>
    (handler) =>
      express().post('/errors', ...parsers, nodeRelay(handler));
  const large = { limit: '1mb', type: '*/*' };
  const SERVERS = {
    'node:http': nodeRelay,
    Express: onExpress(),
    'Express after json()': onExpress(express.json({ limit: '1mb' })),
    'Express after text()': onExpress(express.text(large)),
    'Express after raw()': onExpress(express.raw(large)),
    Fastify: async (handler) => (await Fastify().post('/errors', nodeRelay(handler)).ready()).routing,
  };

  async function expectRelay(reports, send) {
    const report = posted();
    const statuses = [];
    for (const body of [report, report, {}, posted({ message: 'x'.repeat(300_000) })]) {
      statuses.push(
        (await send({ method: 'POST', headers: { 'content-type': type }, body: JSON.stringify(body) }))
          .status,
      );
    }
    expect([statuses, reports]).toMatchObject([[202, 202, 400, 413], [{ id: report.id }]]);
  }

  test.each(Object.keys(SERVERS))('the relay works on %s', async (name) => {
    const { reports, handler } = sink();
    const server = createServer(await SERVERS[name](handler));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => server.close().closeAllConnections());
    await expectRelay(reports, (init) => fetch(`http://127.0.0.1:${server.address().port}/errors`, init));
  });

  test.each([false, true])('the relay works on Hono, with a body parser before it: %s', async (parses) => {
    const { reports, handler } = sink();
    const relay = fetchRelay(handler);
    const app = new Hono().post('/', async (c) =>
      parses ? c.req.json().then(() => relay(c.req)) : relay(c.req.raw),
    );
    await expectRelay(reports, (init) => app.request('/', init));
  });
});

test("a report keeps the browser's data, except that the user comes from the server", async () => {
  const { reports, post } = relayWith();
  const report = posted({ user: { id: 'claimed' }, context: { password: 'hunter2', cart: 3 } });
  await runWithContext({ $user: { id: 'ann' }, $route: '/errors', $tags: { a: 'b' }, requestId: 7 }, () => {
    addBreadcrumb('of the server');
    return post(report);
  });
  expect(reports).toEqual([
    {
      ...report,
      release: '1.4.0',
      group: expect.any(String),
      error: expect.anything(),
      user: { id: 'ann' },
      context: { password: '[redacted]', cart: 3 },
    },
  ]);
});

test('a posted report cannot set fatal severity, choose its group or weaken redaction', async () => {
  const { reports, post } = relayWith();
  const context = { $severity: 'fatal', $redact: { allow: ['password'] }, password: 'hunter2' };
  const node = (props) => ({ ...nodeAt(), props });
  for (const error of [
    node({ context }),
    node({ cause: { context } }),
    { ...node({}), errors: [node({ context })] },
  ]) {
    await post(posted({ severity: 'fatal', group: '0'.repeat(16), context, error }));
  }
  expect(reports.map(({ severity }) => severity)).toEqual(['error', 'error', 'error']);
  expect(JSON.stringify(reports)).not.toMatch(/hunter2|0{16}/);
});

test.each([
  [405, undefined, { method: 'GET' }],
  [403, posted(), { headers: { origin: 'https://evil.example' } }],
  [403, posted(), { headers: { origin: 'null' } }],
  [403, posted(), { headers: { origin: 'https://a.shop.example', 'sec-fetch-site': 'same-site' } }],
  [400, 'not JSON'],
  [400, posted({ id: 'x' })],
  [400, posted({ error: { ...nodeAt(), cause: { name: 7 } } })],
  [400, posted({ error: { ...nodeAt(), errors: Array(1000).fill(nodeAt()) } })],
  [
    400,
    JSON.stringify(posted({ context: { a: 'DEEP' } })).replace(
      '"DEEP"',
      '['.repeat(99_000) + ']'.repeat(99_000),
    ),
  ],
])('a bad request gets %i and makes no report (%#)', async (status, body, init) => {
  const { reports, post } = relayWith();
  expect([(await post(body, init)).status, reports]).toEqual([status, []]);
});

test('the relay accepts its own origin and the listed origins, up to a rate limit', async () => {
  const { reports, post } = relayWith({ origins: ['https://app.example'], perMinute: 2 });
  const from = (origin) => post(posted(), { headers: { origin } });
  const answers = [
    await from('https://shop.example'),
    await from('https://app.example'),
    await from('https://app.example'),
  ];
  expect([answers.map(({ status }) => status), reports.length]).toEqual([[202, 202, 429], 2]);
  expect(Object.fromEntries(answers[2].headers)).toMatchObject({
    'access-control-allow-origin': 'https://app.example',
    'retry-after': expect.stringMatching(/^\d+$/),
  });
  expect(() => relayWith({ origins: ['https://app.example/'] })).toThrow('fetchRelay: origins must be');
});

test('any request body produces either one complete report or a 400', async () => {
  const { reports, post } = relayWith({ perMinute: 9999, sourceMaps: scratch() });
  const some = (keys, value) => fc.dictionary(fc.constantFrom(...keys.split(' ')), value, { maxKeys: 3 });
  const node = some('name message stack code props cause errors wrapper sources', fc.jsonValue()).map(
    (fields) => ({ ...nodeAt(), ...fields }),
  );
  const fields = some(
    'time name context user tags fingerprint request trace breadcrumbs page unhandled __proto__',
    fc.jsonValue(),
  );
  await fc.assert(
    fc.asyncProperty(fields, node, async (fields, error) => {
      const { status } = await post(posted({ error, ...fields }));
      const made = reports.splice(0);
      expect([status, made.length]).toEqual(status === 400 ? [400, 0] : [202, 1]);
      for (const report of made)
        expect([report.page, formatReport(report)]).toEqual([expect.any(Object), expect.any(String)]);
    }),
    { seed: 23, numRuns: 500 },
  );
});

describe('source maps', () => {
  const MAP = JSON.stringify({
    version: 3,
    sources: ['../src/cart.ts'],
    sourcesContent: ["// cart\nthrow new Error('x', { password: 'hunter2' });"],
    names: [],
    mappings: 'AACA',
  });

  async function firstFrames(...places) {
    const outside = scratch();
    const directory = join(outside, 'dist');
    mkdirSync(directory);
    for (const path of [join(directory, 'a.js.map'), join(outside, 'b.js.map')]) writeFileSync(path, MAP);
    writeFileSync(join(directory, 'torn.js.map'), MAP.slice(0, 20));
    symlinkSync(join(outside, 'b.js.map'), join(directory, 'link.js.map'));
    const { reports, post } = relayWith({ sourceMaps: directory });
    for (const place of places) await post(posted({ error: nodeAt(`https://shop.example/${place}`) }));
    return reports.map(({ error }) => framesOf(error)[0]);
  }

  test('provide the original location and its redacted source code', async () => {
    const [frame] = await firstFrames('static/a.js?v=2:1:900');
    expect([frame, sourceOf(frame)]).toMatchObject([
      { file: 'src/cart.ts', line: 2 },
      { before: ['// cart'], line: "throw new Error('x', { password: '[redacted]' });" },
    ]);
  });

  test('that are missing, stale, truncated or outside the directory leave the frame unmapped', async () => {
    const places = ['none.js:1:1', 'a.js:7:1', 'torn.js:1:1', 'link.js:1:1', '..%2fb.js:1:1', '%00%:1:1'];
    expect(
      (await firstFrames(...places)).map(({ file, line, column }) => `${file}:${line}:${column}`),
    ).toEqual(places.map((place) => `https://shop.example/${place}`));
  });
});

describe('fromReport', () => {
  test("keeps a report's own id, time, group and request", () => {
    const report = {
      ...toReport(wrap(new Error('x'), 'y'), { $request: { url: '/a' } }),
      time: '2026-01-31T09:00:00.000Z',
    };
    const { error, ...own } = report;
    expect(runWithContext({ $route: '/errors' }, () => toReport(fromReport(report)))).toEqual({
      ...own,
      error: expect.anything(),
    });
  });

  test.each([undefined, {}, { error: { ...nodeAt(), errors: [null] } }])(
    'throws a clear error for the invalid report %j',
    (value) => {
      expect(() => fromReport(value)).toThrow(/^fromReport: .*report.* must be/);
    },
  );

  test.each(
    VENDORS.flatMap((vendor) => ['credentials', 'client'].map((form) => [vendor.subpath, form, vendor])),
  )('never causes a local file to be read, with %s from %s, even after spooling', async (_, form, vendor) => {
    const [file, spool] = [join(scratch(), 'private.js'), scratch()];
    writeFileSync(file, 'the private words');
    const server = await mockServer(vendor.protocol);
    const backend = backendSource(vendor, form, server.url, { spool });
    const report = JSON.stringify(posted({ page: undefined, error: { ...nodeAt(`f (${file}:1:1)`) } }));
    await run(`${backend} handle(backend, fromReport(${report})); process.exit();`);
    await run(
      `${backend} handle(backend, fromReport({ ...${report}, id: undefined })); await flush(backend, 20_000); process.exit();`,
    );
    const texts = server.accepted.map(({ text }) => text);
    expect(texts).toEqual([expect.stringContaining('private.js'), expect.stringContaining('private.js')]);
    expect(texts.join()).not.toContain('private words');
  });
});

test('an ErrorEvent like that of the ws package is unwrapped to its error', () => {
  const error = new RangeError('Max payload size exceeded');
  const event = new (class ErrorEvent {
    type = 'error';
    target = {};
    message = error.message;
    error = error;
  })();
  expect([toError(event), rootCause(wrap(event, 'listen'))]).toEqual([error, error]);
});
