import { AsyncLocalStorage } from 'node:async_hooks';
import { close, DeliveryError, deliveryHandler, flush, handle } from 'errhub';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { expectedStats } from '../support/reports.js';
import { captureStderr } from '../support/stderr.js';

let lines;
beforeEach(() => {
  lines = captureStderr();
  vi.useFakeTimers();
});
afterEach(() => vi.useRealTimers());

const pass = (ms) => vi.advanceTimersByTimeAsync(ms);
const after = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const never = () => new Promise(() => {});

function backend(send, options) {
  const spy = vi.fn(send);
  const handler = deliveryHandler({ name: 'test', send: spy, ...options });
  const burst = (count, context) => {
    for (let index = 0; index < count; index++) handle(handler, new Error(`e${index}`), context);
  };
  return { handler, send: spy, burst, messages: () => spy.mock.calls.map(([report]) => report.message) };
}

async function flushed(handler, ms) {
  const outcome = flush(handler, ms);
  await pass(ms);
  return outcome;
}

test('sends a snapshot after handle has returned, and passes the original error to send', async () => {
  const { handler, send } = backend(async () => {});
  const [error, cart] = [new Error('x'), { items: 1 }];
  handle(handler, error, { cart, token: 't' });
  cart.items = 2;
  expect([send.mock.calls, handler.stats()]).toEqual([[], expectedStats({ pending: 1 })]);
  expect(await flush(handler)).toBe(true);
  expect(send.mock.calls[0][0].context).toEqual({ cart: { items: 1 }, token: '[redacted]' });
  expect(send.mock.calls[0][1].error).toBe(error);
});

test('keepError: false does not keep the original error', async () => {
  const { handler, burst, send } = backend(async () => {}, { keepError: false });
  burst(1);
  await flush(handler);
  expect(send.mock.calls[0][1].error).toBeUndefined();
});

test('sends in order, at most `concurrency` at once, each in the async context of its handle', async () => {
  const request = new AsyncLocalStorage();
  const seen = [];
  const { handler, send } = backend(
    ({ message }) => after(10).then(() => void seen.push([message, request.getStore()])),
    { concurrency: 3 },
  );
  const ids = Array.from({ length: 10 }, (_, index) => `r${index}`);
  for (const id of ids) request.run(id, () => handle(handler, id));
  handle(handler, 'outside');
  await pass(9);
  expect(send).toHaveBeenCalledTimes(3);
  expect(await flushed(handler, 100)).toBe(true);
  expect(seen).toEqual([...ids.map((id) => [id, id]), ['outside', undefined]]);
});

test('a full queue drops and counts reports, but a fatal report is accepted and sent at once', async () => {
  const { handler, burst, messages } = backend(
    ({ severity }) => (severity === 'fatal' ? after(1) : never()),
    { maxQueue: 5, concurrency: 2 },
  );
  burst(8);
  await pass(1);
  handle(handler, 'crash', { $severity: 'fatal' });
  await pass(1);
  expect(messages()).toEqual(['e0', 'e1', 'crash']);
  expect(handler.stats()).toEqual(expectedStats({ delivered: 1, dropped: 3, pending: 5 }));
  await pass(5000);
  expect(lines).toEqual([
    'errhub: test: 1 report dropped: the queue is full\n',
    'errhub: test: 2 reports dropped: the queue is full\n',
  ]);
});

test('the queue holds at most 64 MiB', () => {
  const { handler, burst } = backend(never, {
    limits: { stringLength: 2 ** 21, bytes: 2 ** 23 },
    redact: false,
  });
  burst(70, { text: 'x'.repeat(2 ** 20) });
  expect(handler.stats()).toEqual(expectedStats({ pending: 63, dropped: 7 }));
});

test('retries five times, backing off from 250 ms, and then fails', async () => {
  const times = [];
  const { handler, burst } = backend(async () => {
    times.push(Date.now());
    throw new TypeError('fetch failed', { cause: new Error('ECONNRESET') });
  });
  burst(1);
  expect(await flushed(handler, 20_000)).toBe(false);
  const ratios = times.slice(1).map((time, index) => (time - times[index]) / (250 * 2 ** index));
  expect(ratios).toHaveLength(5);
  for (const ratio of ratios) expect(Math.abs(ratio - 1)).toBeLessThan(0.26);
  expect([handler.stats(), await flush(handler)]).toEqual([expectedStats({ failed: 1 }), true]);
  expect(lines).toEqual(['errhub: test: 1 report failed: fetch failed: ECONNRESET\n']);
});

test.each([
  [400, 1],
  [401, 1],
  [301, 1],
  [408, 2],
  [429, 2],
  [503, 2],
])('status %i is tried %i times', async (status, attempts) => {
  const { handler, burst, send } = backend(() => Promise.reject(DeliveryError.fromStatus(status)), {
    retries: 1,
  });
  burst(1);
  await flushed(handler, 1000);
  expect(send).toHaveBeenCalledTimes(attempts);
});

test('reads Retry-After in seconds or as a date', () => {
  vi.setSystemTime(0);
  const waits = ['2', new Date(5000).toUTCString(), 'soon', null].map(
    (header) => DeliveryError.fromStatus(429, header).retryAfterMs,
  );
  expect(waits).toEqual([2000, 5000, undefined, undefined]);
});

test('Retry-After pauses the whole backend, except for the first attempt of a fatal report', async () => {
  const { handler, burst, send, messages } = backend(async () => {}, { concurrency: 1 });
  send.mockRejectedValueOnce(new DeliveryError('slow down', { retryAfterMs: 5000 }));
  burst(2);
  await pass(4000);
  handle(handler, 'crash', { $severity: 'fatal' });
  await pass(999);
  expect(messages()).toEqual(['e0', 'crash']);
  expect(await flushed(handler, 200)).toBe(true);
  expect(handler.stats()).toEqual(expectedStats({ delivered: 3 }));
});

test('a send that takes too long is aborted and retried, even if it ignores the signal', async () => {
  const { handler, burst, send } = backend(async () => {}, { sendTimeoutMs: 100 });
  send.mockImplementationOnce(never);
  burst(1);
  expect(await flushed(handler, 99)).toBe(false);
  expect(await flushed(handler, 1000)).toBe(true);
  expect(send.mock.calls.map(([, { signal }]) => signal.aborted)).toEqual([true, false]);
});

test('an outage does not use up the retries of a whole backlog', async () => {
  let down = true;
  const { handler, burst } = backend(async () => {
    if (down) throw new Error('down');
  });
  burst(2000);
  await pass(12_000);
  down = false;
  await flushed(handler, 20_000);
  expect(handler.stats().pending).toBe(0);
  expect(handler.stats().delivered).toBeGreaterThan(1700);
});

test('a discarded report is not a failure; onError replaces the stderr warning, and cannot start a loop', async () => {
  const heard = [];
  const { handler, burst } = backend(
    async ({ message }) => (message === 'e0' ? 'discarded' : Promise.reject(DeliveryError.fromStatus(400))),
    {
      onError(error, report) {
        heard.push([error.message, report.message]);
        handle(handler, error);
      },
    },
  );
  burst(1);
  expect(await flush(handler)).toBe(true);
  handle(handler, 'refused');
  expect(await flushed(handler, 100)).toBe(false);
  expect([heard, handler.stats()]).toEqual([
    [['test: 1 report failed: HTTP 400', 'refused']],
    expectedStats({ discarded: 1, failed: 1 }),
  ]);
  expect(lines).toEqual([expect.stringContaining('from within itself')]);
});

test('close aborts and counts unsent reports, leaves no timer, and warns about a later report', async () => {
  const { handler, burst, send } = backend(never, { concurrency: 1 });
  burst(3);
  const closed = close(handler, 50);
  await pass(50);
  expect([await closed, await close(handler), send.mock.calls[0][1].signal.aborted]).toEqual([
    false,
    false,
    true,
  ]);
  burst(1);
  expect(handler.stats()).toEqual(expectedStats({ dropped: 4 }));
  expect(lines.join('')).toMatch(
    /2 reports dropped: unsent when the backend was closed\n.*1 report dropped: the backend is closed/,
  );
  await pass(5000);
  expect(vi.getTimerCount()).toBe(0);
});

test.each([
  [{ name: '' }, 'name'],
  [{ send: undefined }, 'send'],
  [{ concurrency: 0 }, 'concurrency'],
  [{ maxQueue: '5' }, 'maxQueue'],
  [{ sendTimeoutMs: Number.NaN }, 'sendTimeoutMs'],
  [{ retries: -1 }, 'retries'],
  [{ spool: '' }, 'spool'],
  [{ spool: { maxBytes: 1 } }, 'spool.directory'],
  [{ limits: { bytes: 1 } }, 'limits.bytes'],
  [{ retry: 1 }, 'unknown option retry'],
])('names the bad option in %o', (options, name) => {
  expect(() => backend(never, options)).toThrow(name);
});

test('a pause of one second lasts one second, even if the clock is set back an hour', async () => {
  const { burst, send } = backend(async () => {}, { concurrency: 1 });
  send.mockRejectedValueOnce(new DeliveryError('slow down', { retryAfterMs: 1000 }));
  burst(2);
  await pass(500);
  vi.setSystemTime(Date.now() - 3_600_000);
  burst(1);
  await pass(490);
  expect(send).toHaveBeenCalledTimes(1);
  await pass(20);
  expect(send).toHaveBeenCalledTimes(4);
});

test("a backend that was used under a test's fake timers goes on working without them", async () => {
  const { handler, burst, send } = backend(async () => {});
  burst(1);
  await null;
  vi.useRealTimers();
  burst(1);
  expect([await flush(handler), send.mock.calls.length]).toEqual([true, 2]);
});
