// The Lambda tests that need no runtime client. The others are in test/integration/lambda.test.ts.
import { handle, installCrashHooks, TestHandler, toReport } from 'errhub';
import { reportErrors } from 'errhub/lambda';
import { expect, onTestFinished, test, vi } from 'vitest';
import { crashState } from '../../src/crash/crash-hooks.js';

const contextWith = (ms) => ({ functionName: 'ship', awsRequestId: 'a', getRemainingTimeInMillis: () => ms });
const fail = () => Promise.reject(new Error('broken'));

/** Returns a handler whose flush never finishes. */
const stuck = () => ({ handle: vi.fn(), flush: vi.fn(() => new Promise(() => {})) });

test('only a call that has reported something waits for the vendor', async () => {
  const handler = stuck();
  const main = reportErrors(handler, (work) => work(), { flushTimeoutMs: 5 });
  const call = (work) => main(work, contextWith(60_000)).catch(({ message }) => message);
  const outcomes = [];
  for (const work of [() => 'fine', fail, () => 'fine', () => handle(handler, 'x'), () => 'fine']) {
    outcomes.push([await call(work), handler.flush.mock.calls.length]);
  }
  expect(outcomes).toEqual([
    ['fine', 0],
    ['broken', 1],
    ['fine', 1],
    [undefined, 2],
    ['fine', 2],
  ]);
});

test('neither a flush nor a crash may outlast the call', async () => {
  const handler = stuck();
  const main = reportErrors(handler, () => Promise.reject(crashState().timeLeft()));
  await expect(main({}, contextWith(110))).rejects.toBe(10);
  expect([handler.flush.mock.calls, crashState().timeLeft]).toEqual([[[10]], undefined]);
});

test('a call that ends in time leaves no warning behind', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const handler = stuck();
  await reportErrors(handler, () => 'fine')({}, contextWith(3000));
  vi.runAllTimers();
  expect(handler.handle).not.toHaveBeenCalled();
});

const traceId = 'a'.repeat(32);
const headers = { 'Sentry-Trace': traceId, Authorization: 'Bearer hunter2' };

test.each([
  { httpMethod: 'PUT', path: '/orders/7', resource: '/orders/{id}', queryStringParameters: { page: '2' } },
  {
    requestContext: { http: { method: 'PUT' } },
    rawPath: '/orders/7',
    routeKey: 'PUT /orders/{id}',
    rawQueryString: 'page=2',
  },
])('an API Gateway event provides the request, route and trace, but not the body: %#', async (event) => {
  const reports = [];
  const main = reportErrors({ handle: (...args) => reports.push(toReport(...args)) }, fail);
  await expect(main({ ...event, headers, body: 'hunter2' }, contextWith(60_000))).rejects.toThrow('broken');
  expect(reports).toMatchObject([
    {
      request: { method: 'PUT', url: expect.stringMatching(/\/orders\/7\?page=2$/), route: '/orders/{id}' },
      trace: { traceId },
    },
  ]);
  expect(JSON.stringify(reports)).not.toContain('hunter2');
});

test.each([
  [{ requestContext: { elb: {} }, queryStringParameters: { q: 'green%20tea' } }, '/?q=green%20tea'],
  [{ requestContext: { elb: {} }, multiValueQueryStringParameters: { q: ['a%2Bb', 'c'] } }, '/?q=a%2Bb&q=c'],
  [
    { queryStringParameters: { q: 'c' }, multiValueQueryStringParameters: { q: ['a+b', 'c'] } },
    '/?q=a%2Bb&q=c',
  ],
])('the query string keeps the encoding of the original request: %j', async (fields, url) => {
  const handler = new TestHandler();
  await expect(reportErrors(handler, fail)({ httpMethod: 'GET', path: '/', ...fields })).rejects.toThrow(
    'broken',
  );
  expect(handler.lastContext.$request.url).toBe(url);
});

test.each([null, 'text', { path: '/a' }])(
  'the event %j is not treated as a request, and the Lambda context is optional',
  async (event) => {
    const handler = new TestHandler();
    await expect(reportErrors(handler, fail)(event)).rejects.toThrow('broken');
    expect(handler.lastContext).toEqual({ $unhandled: true });
  },
);

test("crash hooks are installed only on Lambda, and never in place of the program's", () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  reportErrors(stuck(), fail);
  expect(crashState().uninstall).toBeUndefined();
  vi.stubEnv('AWS_LAMBDA_RUNTIME_API', '127.0.0.1:1');
  const uninstall = installCrashHooks(stuck());
  onTestFinished(uninstall);
  reportErrors(stuck(), fail);
  expect(crashState().uninstall).toBe(uninstall);
});
