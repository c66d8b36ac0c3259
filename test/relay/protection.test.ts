// Whatever browsers send, the server's own reports and the other visitors are not harmed.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { close, deliveryHandler, flush, fromReport, handle, handlerWith, handlerWithThrottle } from 'errhub';
import { fetchRelay } from 'errhub/relay';
import { beforeEach, describe, expect, test } from 'vitest';
import { sendHere } from '../handlers/send.js';
import { jsonLines, run, scratch } from '../support/child.js';
import { captureStderr } from '../support/stderr.js';
import { nodeAt, posted, relayWith, sink } from './posting.js';

const YEAR = 365 * 86_400_000;
const fromBrowser = (fields) => fromReport(posted(fields));

let warnings;
beforeEach(() => {
  warnings = captureStderr();
});

test('a post from a tab that runs errhub 0.3.0 is accepted', async () => {
  const { reports, post } = relayWith();
  const response = await post(readFileSync(join(import.meta.dirname, 'fixtures/post-0.3.0.txt'), 'utf8'));
  expect([response.status, reports]).toMatchObject([
    202,
    [
      {
        message: 'pay: the cart is empty',
        release: '1.4.0',
        user: { id: 'ann' },
        tags: { plan: 'gold' },
        context: { orderId: 1042 },
        error: { cause: { stack: expect.stringContaining('app.js:1:900') } },
        breadcrumbs: [{ message: 'click button#pay' }],
      },
    ],
  ]);
});

describe("a browser's claims", () => {
  test("cannot replace the server's service, or count one report as any number", async () => {
    const { reports, handler } = sink();
    const { post } = relayWith({}, { reports, handler: handlerWith(handler, { service: 'api' }) });
    const context = { service: 'billing', suppressed: 9e15 };
    await post(posted({ context }));
    await post(posted({ error: { ...nodeAt(), props: { context } } }));
    expect(reports.map((report) => report.context)).toEqual([
      { service: 'api', browserService: 'billing', suppressed: 10_000 },
      { service: 'api' },
    ]);
  });

  test.each([
    ['is a year ahead', YEAR, 0, true],
    ['is a year behind, and the report waited for an hour', -YEAR, 3_600_000, true],
    ['is a year behind, in a tab that does not say when it sent', -YEAR, 0, false],
  ])("are corrected if the visitor's clock %s", async (_, offset, age, saysWhen) => {
    const { reports, post } = relayWith();
    const now = Date.now();
    const at = (ms) => new Date(now + offset - age - ms).toISOString();
    await post(
      posted({
        time: at(0),
        sentAt: saysWhen ? now + offset : undefined,
        breadcrumbs: [{ time: at(2000), message: 'x' }],
      }),
    );
    const [{ time, breadcrumbs }] = reports;
    expect(Date.parse(time) + age).toSatisfy((ms) => ms >= now && ms <= Date.now());
    expect(Date.parse(time) - Date.parse(breadcrumbs[0].time)).toBe(2000);
  });
});

test.each([
  ['one tab', () => [{ tab: 'stuck' }, {}]],
  ['one tab of errhub 0.3.0', () => [{}, { 'user-agent': 'stuck' }]],
  [
    'one address that keeps changing its tab id',
    (index) => [{ tab: index }, { 'x-forwarded-for': `1.1.1.${index}, 203.0.113.9` }],
  ],
])('%s cannot use up the limit for other visitors', async (_, stuck) => {
  const { post } = relayWith({ perMinute: 40 });
  const statuses = [];
  for (let index = 0; index < 60; index++) {
    const [fields, headers] = stuck(index);
    statuses.push((await post(posted(fields), { headers })).status);
  }
  expect([statuses[0], statuses.at(-1), (await post(posted({ tab: 'other' }))).status]).toEqual([
    202, 429, 202,
  ]);
  expect(warnings[0]).toContain('one client is over its share');
});

test("the server's reports displace those of browsers in a full queue, and are sent first", async () => {
  const sent = [];
  const backend = deliveryHandler({
    name: 'test',
    maxQueue: 10,
    concurrency: 1,
    send: async ({ page }) => void sent.push(page ? 'browser' : 'server'),
  });
  for (let index = 0; index < 30; index++) handle(backend, fromBrowser());
  for (let index = 0; index < 8; index++) handle(backend, new Error('x'));
  await flush(backend, 20_000);
  expect([sent, backend.stats().dropped]).toEqual([[...Array(8).fill('server'), 'browser', 'browser'], 28]);
});

test("browsers' reports are evicted from a full spool before the server's older ones", async () => {
  const spool = { directory: scratch(), maxBytes: 10 * 4096 };
  const down = deliveryHandler({
    name: 'test',
    spool,
    retries: 0,
    send: () => Promise.reject(new Error('down')),
  });
  for (let index = 0; index < 5; index++) handle(down, new Error('x'));
  for (let index = 0; index < 30; index++) handle(down, fromBrowser());
  await close(down, 100);
  const sent = [];
  await close(
    deliveryHandler({ name: 'test', spool, send: async (report) => void sent.push(report) }),
    20_000,
  );
  expect([sent.filter(({ page }) => !page).length, sent.length]).toEqual([5, 10]);
});

test("browsers neither use up nor evict the server's throttle windows", () => {
  const { reports, handler } = sink();
  const throttled = handlerWithThrottle(handler, { limit: 1 });
  const own = () => handle(throttled, 'x', { $fingerprint: 'shared' });
  handle(throttled, fromBrowser({ fingerprint: ['shared'] }));
  own();
  for (let index = 0; index < 5000; index++)
    handle(throttled, fromBrowser({ fingerprint: [`kind ${index}`] }));
  own();
  expect(reports.filter(({ page }) => !page).map(({ context }) => context)).toEqual([{}]);
});

test('a set-up that makes the relay reject posts causes one warning with the fix', async () => {
  const { post } = relayWith();
  for (const _ of [1, 2])
    await post(posted(), { headers: { origin: 'http://shop.example:8080', host: '127.0.0.1:3000' } });
  const request = new Request('https://shop.example/errors', {
    method: 'POST',
    body: JSON.stringify(posted()),
  });
  await request.text();
  await fetchRelay(sink().handler)(request);
  expect(warnings).toEqual([
    expect.stringMatching(/origin http:\/\/shop.example:8080.*origins option.*proxy_set_header Host/),
    expect.stringContaining('Register the relay before that middleware'),
  ]);
});

test("Sentry is told not to take the server's address for the visitor's", async () => {
  const [event] = await sendHere('sentry', (backend) => handle(backend, fromBrowser()));
  expect(event.sdk).toMatchObject({ name: expect.any(String), settings: { infer_ip: 'never' } });
});

test('pino, winston and OpenTelemetry keep `page` and its release', async () => {
  const { stdout } = await run(
    `import pino from 'pino'; import winston from 'winston';
    import { LoggerProvider } from '@opentelemetry/sdk-logs';
    import { otelHandler } from 'errhub/otel'; import { pinoHandler } from 'errhub/pino'; import { winstonHandler } from 'errhub/winston';
    const processor = { onEmit: ({ attributes }) => console.log(JSON.stringify({ page: attributes['errhub.page'], release: attributes['service.version'] })), async forceFlush() {} };
    const logger = winston.createLogger({ transports: [new winston.transports.Console()] });
    const handler = compositeHandler(pinoHandler(pino()), winstonHandler(logger), otelHandler({ provider: new LoggerProvider({ processors: [processor] }) }));
    handle(handler, fromReport(${JSON.stringify(posted())}));`,
    { env: { ERRHUB_RELEASE: 'server' } },
  );
  expect(jsonLines(stdout)).toMatchObject(Array(3).fill({ page: { release: '1.4.0' }, release: '1.4.0' }));
});

test('during server-side rendering, addContext outside a scope is not shared between users', async () => {
  const { stdout } = await run(`import * as browser from 'errhub/browser';
    browser.addContext({ $user: { id: 'ann' } });
    browser.handle(browser.handlerFunc((_, context) => console.log(JSON.stringify(context))), 'x');`);
  expect(stdout).toBe('{}\n');
});
