// Tests the services' requirements for an event. The mock servers reject or drop events that break them.
import { addBreadcrumb, close, flush, handle, runWithContext, wrap } from 'errhub';
import { describe, expect, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';
import { expectedStats } from '../support/reports.js';
import { backendFor, sendHere } from './send.js';
import { VENDORS, vendorNamed } from './vendors.js';

const TRACE = { traceId: 'ab'.repeat(16), spanId: 'cd'.repeat(8) };
const CALL = { method: 'GET', url: 'http://stock/a', status: 503, durationMs: 4 };

describe.each(VENDORS)('$subpath', ({ subpath, read }) => {
  test('all text is well-formed Unicode, wherever it is truncated', async () => {
    const payloads = await sendHere(subpath, (backend) => {
      handle(backend, 'x', { greeting: 'hi 😀'.slice(0, 4) });
      for (const text of ['😀'.repeat(2000), `a${'😀'.repeat(2000)}`]) {
        handle(backend, new Error(text), { text, $user: { id: text, email: text, name: text } });
      }
    });
    expect(payloads).toHaveLength(3);
    expect(JSON.stringify(payloads.slice(1))).not.toContain('\ufffd');
  });

  test('breadcrumbs, the route and the trace arrive', async () => {
    const [payload] = await sendHere(subpath, (backend) =>
      runWithContext({ $request: { method: 'GET', url: '/orders/7' }, $route: '/orders/:id' }, () => {
        addBreadcrumb('load cart', { password: 'hunter2' });
        addBreadcrumb('charge');
        handle(backend, 'x', { $trace: TRACE });
      }),
    );
    expect(read(payload)).toMatchObject({
      steps: ['load cart', 'charge'],
      route: '/orders/:id',
      traceId: TRACE.traceId,
    });
    // Sentry's scrubber replaces errhub's redaction marker with its own.
    const mark = subpath === 'sentry' ? '[Filtered]' : '[redacted]';
    expect(JSON.stringify(payload)).toContain(`"password":"${mark}"`);
  });
});

test.each([
  ['sentry', { breadcrumbs: [{ type: 'http', data: { url: CALL.url, status_code: 503, duration_ms: 4 } }] }],
  ['bugsnag', { breadcrumbs: [{ type: 'request', metaData: CALL }] }],
  ['rollbar', { body: { telemetry: [{ type: 'network', body: { url: CALL.url, status_code: 503 } }] } }],
  ['airbrake', { context: { history: [{ type: 'xhr', url: CALL.url, statusCode: 503, duration: 4 }] } }],
])("an outgoing request's breadcrumb uses %s's native format", async (subpath, expected) => {
  const $breadcrumbs = [{ time: new Date().toISOString(), type: 'http', message: 'GET', data: CALL }];
  expect(await sendHere(subpath, (backend) => handle(backend, 'x', { $breadcrumbs }))).toMatchObject([
    expected,
  ]);
});

test('Rollbar: two ids that differ only after 40 characters are two people, and a long release fits', async () => {
  const ids = ['a', 'b'].map((end) => 'x'.repeat(40) + end);
  const items = await sendHere(
    'rollbar',
    (backend) => {
      for (const id of ids) handle(backend, 'x', { $user: { id }, $route: '/a'.repeat(200), $request: {} });
    },
    { options: { release: `shop@1.4.0+${'f'.repeat(40)}`, environment: 'e'.repeat(300) } },
  );
  expect(new Set(items.map(({ person }) => person.id)).size).toBe(2);
  expect(items.map(({ custom }) => custom.userId)).toEqual(ids);
  expect(items[0].code_version).toMatch(/^shop@1\.4\.0\+f+…[\da-f]{16}$/);
});

describe.each(['airbrake', 'airbrake-js'])('%s', (subpath) => {
  test('a notice is within 64,000 bytes, whatever its characters and the limits of its report', async () => {
    const context = Object.fromEntries(Array.from({ length: 90 }, (_, n) => [`k${n}`, '€'.repeat(900)]));
    const stack = `Error: x\n${`    at 関数 (/${'経路'.repeat(100)}.js:1:1)\n`.repeat(60)}`;
    const error = Object.assign(new Error('x', { cause: Object.assign(new Error('y'), { stack }) }), {
      stack,
    });
    for (const options of [{}, { limits: { bytes: 1_000_000 } }]) {
      expect(await sendHere(subpath, (backend) => handle(backend, error, context), { options })).toHaveLength(
        1,
      );
    }
  });

  test('a 420 pauses the backend, and loses nothing', async () => {
    const server = await mockServer('airbrake', { status: 420 });
    const backend = await backendFor(vendorNamed(subpath), server.url, { onError() {} });
    handle(backend, 'a');
    await eventually(() => expect(server.arrivals).toHaveLength(1));
    handle(backend, 'b');
    await flush(backend, 500);
    expect([server.arrivals.length, backend.stats()]).toEqual([1, expectedStats({ pending: 2 })]);
    await close(backend, 0);
  });

  test('on Errbit the causes, their frames, the severity and the method can be read', async () => {
    const connect = () => new RangeError('refused');
    const [{ errors, params }] = await sendHere(
      subpath,
      (backend) =>
        handle(backend, wrap(connect(), 'charge'), { $severity: 'warning', $request: { method: 'PUT' } }),
      { protocol: 'errbit' },
    );
    expect(errors).toMatchObject([{ type: 'RangeError', message: 'charge: refused' }]);
    expect(params.errhub).toMatchObject({ severity: 'warning', httpMethod: 'PUT' });
    expect(params.errhub.causes[0].slice(0, 2)).toEqual([
      'RangeError: refused',
      expect.stringMatching(/^at connect \(\/PROJECT_ROOT\/test\/handlers\/services\.test\.ts:\d+:\d+\)$/),
    ]);
  });
});

test.each([
  ['bugsnag', { events: [{ exceptions: [], severity: 'error' }] }, 200],
  [
    'rollbar',
    { data: { environment: 'e', level: 'error', body: { message: {} }, code_version: 'v'.repeat(41) } },
    422,
  ],
  ['airbrake', { errors: [{ message: '€'.repeat(30_000) }] }, 413],
  ['airbrake', { errors: [{ message: '\ud83d' }] }, 400],
])(
  'the mock server for %s drops an event that the real service would drop: %#',
  async (protocol, body, status) => {
    const server = await mockServer(protocol);
    const response = await fetch(server.url, { method: 'POST', body: JSON.stringify(body) });
    expect([response.status, server.accepted]).toEqual([status, []]);
  },
);
