// The Lambda and Next.js integrations wait for each error's delivery. That wait must not have the side
// effects of a flush.
import { readdirSync } from 'node:fs';
import { PassThrough } from 'node:stream';
import { close, deliveryHandler, flush, handle, handlerWithThrottle, TestHandler } from 'errhub';
import { consoleHandler } from 'errhub/console';
import * as lambda from 'errhub/lambda';
import * as next from 'errhub/next';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { scratch } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { captureStderr } from '../support/stderr.js';

const context = { functionName: 'ship', awsRequestId: 'a', getRemainingTimeInMillis: () => 60_000 };

/** Each entry returns a function that makes one call on that platform fail with the given error. */
const HOSTS = {
  Lambda(handler) {
    const main = lambda.reportErrors(handler, (error) => Promise.reject(error));
    return (error) => main(error, context).catch(() => {});
  },
  Next(handler) {
    const onRequestError = next.reportErrors(handler);
    const request = { path: '/', method: 'GET', headers: {} };
    return (error) => onRequestError(error, request, { routePath: '/', routeType: 'route' });
  },
};

describe.each(Object.entries(HOSTS))('%s', (_, host) => {
  test('200 equal errors through a throttle produce ten reports and one summary', async () => {
    const inner = new TestHandler();
    const handler = handlerWithThrottle(inner);
    const fail = host(handler);
    for (let count = 0; count < 200; count++) await fail(new Error('again'));
    expect(inner.count).toBe(10);
    await flush(handler);
    expect([inner.count, inner.lastContext.suppressed]).toEqual([11, 190]);
  });

  test('reports that wait in the spool during an outage are not all retried', async () => {
    captureStderr();
    const spool = scratch();
    const send = vi.fn(() => Promise.reject(new Error('down')));
    const backend = deliveryHandler({ name: 'webhook', spool, retries: 0, send });
    onTestFinished(() => close(backend, 0));
    for (let count = 0; count < 100; count++) handle(backend, 'parked');
    await eventually(() => expect(send.mock.calls.length).toBeGreaterThanOrEqual(100));
    send.mockClear();
    const fail = host(backend);
    for (const message of 'abc') await fail(new Error(message));
    const sent = send.mock.calls.map(([{ message }]) => message);
    // Allow a few extra sends, because the spool itself retries one report every two seconds.
    expect([sent.filter((message) => message !== 'parked'), sent.length < 20]).toEqual([[...'abc'], true]);
    expect(readdirSync(spool).filter((name) => /\.jsonl?$/.test(name))).toHaveLength(103);
  });

  test("a lost report still makes the application's next flush return false", async () => {
    captureStderr();
    const refusing = deliveryHandler({ name: 'x', retries: 0, send: () => Promise.reject(new Error('no')) });
    for (const handler of [refusing, consoleHandler({ stream: new PassThrough().end() })]) {
      await host(handler)(new Error('lost'));
      expect([await flush(handler), await flush(handler)]).toEqual([false, true]);
    }
  });
});
