import {
  compositeHandler,
  deliveryHandler,
  flush,
  handle,
  handlerWith,
  handlerWithThrottle,
  runWithContext,
  TestHandler,
  wrap,
} from 'errhub';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { mockServer, webhookSource } from '../support/mock-server.js';

let sink;
beforeEach(() => {
  sink = new TestHandler();
});
afterEach(() => vi.useRealTimers());

const fault = (message, Type = Error) => new Type(message);
const summaries = () => sink.records.flatMap(({ context }) => context.suppressed ?? []);

test('passes the limit in each window, and counts the rest exactly', () => {
  vi.useFakeTimers();
  const handler = handlerWithThrottle(sink, { limit: 2, windowMs: 1000 });
  for (let index = 0; index < 50; index++) handle(handler, fault(`order ${index} failed`));
  vi.advanceTimersByTime(999);
  expect(sink.count).toBe(2);
  vi.advanceTimersByTime(1);
  expect([sink.count, summaries()]).toEqual([3, [48]]);
  handle(handler, fault('order 7 failed'));
  expect([sink.count, summaries()]).toEqual([4, [48]]);
});

test('a flush sends the count in its own scope, and does not open a new window', async () => {
  const handler = handlerWithThrottle(sink, { limit: 1 });
  const error = fault('x');
  for (const user of ['ann', 'bob', 'cy']) runWithContext({ user }, () => handle(handler, error));
  await runWithContext({ flusher: true }, () => flush(handler));
  expect(sink.lastContext).toEqual({ user: 'bob', suppressed: 2 });
  handle(handler, error);
  await flush(handler);
  expect(summaries()).toEqual([2, 1]);
});

test.each([
  [
    'ids vary',
    'no user 550e8400-e29b-41d4-a716-446655440000',
    'no user f47ac10b-abcd-4372-a567-0e02b2c3d479',
    1,
  ],
  [
    'addresses vary',
    'connect 10.0.0.1:5432 for a@example.com',
    'connect 10.0.12.9:80 for bob@example.org',
    1,
  ],
  [
    'the fingerprint is the same',
    wrap('a', 'b', { $fingerprint: 'f' }),
    wrap('c', 'd', { $fingerprint: ['f'] }),
    1,
  ],
  ['one line quotes different input', ...['Ann', 'Bob'].map((name) => fault(`no customer named ${name}`)), 1],
  ['the words of a thrown text differ', 'disk full', 'disk gone', 2],
  ['the steps differ', ...['charge', 'mail'].map((step) => wrap(fault('x'), step)), 2],
  ['the class differs', fault('x'), fault('x', TypeError), 2],
  ['the origin differs', fault('x'), new Error('x'), 2],
  [
    'only the root differs',
    ...['refused', 'timed out'].map((root) => new Error('fetch failed', { cause: root })),
    2,
  ],
  ['the severity differs', ...['debug', 'error'].map(($severity) => wrap(fault('x'), 'y', { $severity })), 2],
  ['they are fatal', ...[1, 2].map(() => wrap(fault('x'), 'y', { $severity: 'fatal' })), 2],
])('when %s', (_, first, second, passed) => {
  const handler = handlerWithThrottle(sink, { limit: 1 });
  handle(handler, first);
  handle(handler, second);
  expect(sink.count).toBe(passed);
});

test('among more kinds than it remembers, a storm stays held, a rare error passes, and no count is lost', async () => {
  const handler = handlerWithThrottle(sink, { limit: 1 });
  const error = fault('x');
  for (let index = 0; index < 10_000; index++) {
    for (const kind of ['storm', `k${index}`, `k${index}`]) handle(handler, error, { $fingerprint: kind });
  }
  await flush(handler);
  expect(sink.records.filter(({ context }) => context.$fingerprint === 'storm')).toHaveLength(2);
  expect(sink.count - summaries().length).toBe(10_001);
  expect(summaries().reduce((sum, count) => sum + count)).toBe(19_999);
});

test('memory stays flat over 300,000 errors of different kinds', async () => {
  const { stdout } = await run(
    `const handler = handlerWithThrottle(noopHandler, { limit: 1 });
    const error = new Error('x');
    const heapAfter = (from, to) => {
      for (let i = from; i < to; i++) handle(handler, error, { $fingerprint: 'k' + i });
      gc();
      return process.memoryUsage().heapUsed;
    };
    console.log(-heapAfter(0, 50_000) + heapAfter(50_000, 300_000));`,
    { flags: ['--expose-gc'] },
  );
  expect(Number.parseInt(stdout, 10)).toBeLessThan(2_000_000);
});

const storm = (backend) => `
  const handler = handlerWithThrottle(${backend}, { limit: 2, windowMs: 3_600_000 });
  installCrashHooks(handler);
  for (let i = 0; i < 100; i++) handle(handler, new Error('storm ' + i));`;

test.each([
  ['ends', ''],
  ['calls process.exit', 'process.exit(0)'],
  ['crashes', 'throw new Error("crash")'],
])('the count is printed when the script %s', async (_, ending) => {
  const { stderr } = await run(storm('consoleHandler()') + ending);
  expect(jsonLines(stderr).flatMap(({ context }) => context.suppressed ?? [])).toEqual([98]);
});

test('the count reaches a vendor when the script ends, and stderr when it cannot', async () => {
  const server = await mockServer('webhook');
  await run(storm(webhookSource(server.url)));
  expect(server.accepted.flatMap(({ payload }) => payload.context.suppressed ?? [])).toEqual([98]);
  const { stderr } = await run(`${storm(webhookSource(server.url))} process.exit(0)`);
  expect(stderr).toContain('including a summary of 98 suppressed errors');
});

test('names a bad option', () => {
  expect(() => handlerWithThrottle(sink, { limit: 0 })).toThrow(/limit must be/);
  expect(() => handlerWithThrottle(sink, { windowMs: Infinity })).toThrow(/windowMs must be/);
});

test("a backend's capture learns of the errors that are only counted, through other handlers too", async () => {
  const [capture, send] = [vi.fn(), vi.fn(async () => {})];
  const backend = handlerWithThrottle(deliveryHandler({ name: 'test', capture, send }));
  const handler = handlerWithThrottle(compositeHandler(sink, handlerWith(backend, {})), { limit: 1 });
  const errors = [1, 2, 3].map((order) => fault(`order ${order} failed`));
  for (const error of errors) handle(handler, error);
  expect([capture.mock.calls.map(([error]) => error), sink.count]).toEqual([errors, 1]);
  await flush(handler, 20_000);
  expect(send).toHaveBeenCalledTimes(2);
});

test('objects that only look like errors are told apart by their words, not by the line that reports them', () => {
  const handler = handlerWithThrottle(sink, { limit: 1 });
  for (const message of ['disk full', 'no such user', 'disk full'])
    handle(handler, { name: 'RpcError', message });
  expect(sink.errors.map(({ message }) => message)).toEqual(['disk full', 'no such user']);
});

test('the summary shows the context as it was when the error was handled', async () => {
  const inner = new TestHandler();
  const handler = handlerWithThrottle(inner, { limit: 1 });
  class User {
    id = 1;
  }
  const context = { order: { state: 'new', items: new Set(['a']) }, owner: new User(), $user: new User() };
  for (let count = 0; count < 2; count++) handle(handler, new Error('x'), context);
  context.order.state = 'paid';
  context.order.items.add('b');
  context.owner.id = context.$user.id = 2;
  await flush(handler);
  expect(inner.lastContext).toMatchObject({
    suppressed: 1,
    order: { state: 'new', items: ['a'] },
    owner: { id: 1 },
    $user: { id: 1 },
  });
});

test('one place opens at most `limit` groups, further groups are counted together, and the counts add up', async () => {
  const handler = handlerWithThrottle(sink, { limit: 3 });
  const words = Array.from({ length: 300 }, (_, n) =>
    [...String(n)].map((digit) => 'ghijklmnop'[digit]).join(''),
  );
  for (const word of words) handle(handler, new Error(word));
  handle(handler, new Error('a rare error from another place'));
  expect(sink.count).toBe(3 + 3 + 1);
  await flush(handler);
  expect(summaries()).toEqual([294]);
});

test('a summary counts as all of its errors in a second throttle', async () => {
  const outer = handlerWithThrottle(sink, { limit: 1 });
  for (let tab = 0; tab < 3; tab++) {
    const inner = handlerWithThrottle(
      { handle: (error, context) => outer.handle(error, context) },
      { limit: 2 },
    );
    for (let count = 0; count < 100; count++) handle(inner, fault('x'));
    await flush(inner);
  }
  await flush(outer);
  expect([sink.count, summaries()]).toEqual([2, [299]]);
});
