import { setTimeout as sleep } from 'node:timers/promises';
import {
  compositeHandler,
  guard,
  handle,
  handleRecover,
  handlerFunc,
  handlerWith,
  handlerWithFilter,
  handlerWithPrefix,
  noopHandler,
  parseStack,
  runWithContext,
  TestHandler,
  toReport,
  wrap,
} from 'errhub';
import { reportHandler } from 'errhub/backend';
import { beforeEach, describe, expect, test, vi } from 'vitest';
import { captureStderr } from '../support/stderr.js';

const error = new Error('boom');
let sink;
beforeEach(() => {
  sink = new TestHandler();
});

describe('handle', () => {
  test('passes on the same error object, and ignores null and undefined', () => {
    for (const value of [null, undefined, error]) handle(sink, value);
    expect(sink.records).toEqual([{ error, context: {} }]);
    expect(sink.lastError).toBe(error);
  });

  test('makes an error of any other value, with a stack that starts at the caller', () => {
    handle(sink, 0);
    expect(sink.lastError).toMatchObject({ message: '0', cause: 0 });
    expect(parseStack(sink.lastError.stack)[0].file).toBe(import.meta.filename);
  });

  test.each([
    ['handle()', handle],
    ['the method', (handler, ...args) => handler.handle(...args)],
  ])('through %s, context precedence is handler < scope < inner error < outer error < call', (_, call) => {
    const from = (source, keys) => Object.fromEntries([...keys].map((key) => [key, source]));
    const wrapped = wrap(wrap(error, 'inner', from('inner', 'cde')), 'outer', from('outer', 'de'));
    runWithContext(from('scope', 'bcde'), () =>
      call(handlerWith(sink, from('handler', 'abcde')), wrapped, from('call', 'e')),
    );
    expect(sink.lastContext).toEqual({ a: 'handler', b: 'scope', c: 'inner', d: 'outer', e: 'call' });
  });

  test("a handler that reports later does not pick up another request's scope", () => {
    runWithContext({ user: 'ann' }, () => handle(sink, error));
    runWithContext({ cart: 'of bob' }, () => {
      expect(toReport(error, sink.lastContext).context).toEqual({ user: 'ann' });
      handle(sink, error, sink.lastContext);
    });
    expect(sink.lastContext).toEqual({ user: 'ann' });
  });
});

describe('handlerWith and handlerWithPrefix', () => {
  test('the outer of two wins, and tags merge', () => {
    handle(
      handlerWith(handlerWith(sink, { a: 'inner', $tags: { x: 1 } }), { a: 'outer', $tags: { y: 2 } }),
      error,
    );
    expect(sink.lastContext).toEqual({ a: 'outer', $tags: { x: 1, y: 2 } });
  });

  test('a context function is called for each error, and the error is still reported if it throws', () => {
    const lines = captureStderr();
    let calls = 0;
    const handler = handlerWith(sink, () => (++calls < 3 ? { calls } : null.x));
    for (let index = 0; index < 3; index++) handle(handler, error, { id: 1 });
    expect(sink.records.map(({ context }) => context)).toEqual([
      { calls: 1, id: 1 },
      { calls: 2, id: 1 },
      { id: 1 },
    ]);
    expect(lines).toEqual([expect.stringContaining('context function')]);
  });

  test('prefix keys come first, and an inner handlerWith overrides them, even behind other handlers', () => {
    const editing = {
      handle: (thrown, context) => inner.handle(thrown, Object.assign(context, { edited: true })),
    };
    const inner = handlerWith(sink, { a: 'with', b: 'with', $tags: { t: 'with' } });
    const handler = handlerWithPrefix(compositeHandler(editing), {
      p: 'prefix',
      a: 'prefix',
      b: 'prefix',
      $tags: { t: 'prefix', u: 'prefix' },
    });
    handle(handler, error, { b: 'call', $tags: { v: 'call' } });
    expect(sink.lastContext).toMatchObject({
      p: 'prefix',
      a: 'with',
      b: 'call',
      edited: true,
      $tags: { t: 'with', u: 'prefix', v: 'call' },
    });
    expect(Object.keys(sink.lastContext)[0]).toBe('p');
  });
});

test('a composite passes the error to every handler with one id, whatever the other handlers do', () => {
  captureStderr();
  const first = new TestHandler();
  const vandal = handlerFunc((_, context) => {
    context.id = 'changed';
    context.$tags.a = 'changed';
    throw new Error('vandal');
  });
  const handler = compositeHandler(
    handlerWith(first, { only: 'first' }),
    false,
    '',
    null,
    vandal,
    noopHandler,
    sink,
  );
  handle(handler, error, { id: 1, $tags: { a: 1 } });
  expect(sink.lastContext).toEqual({ id: 1, $tags: { a: 1 }, $id: first.lastContext.$id });
  handle(handler, error);
  expect(sink.lastContext.$id).toMatch(/^[\da-f]{32}$/);
  expect(sink.lastContext.$id).not.toBe(sink.records[0].context.$id);
});

test('a spy on the handle method of a built-in handler sees each call', () => {
  const inner = handlerWith(sink, { inner: 1 });
  const spy = vi.spyOn(inner, 'handle');
  handle(compositeHandler(inner), error);
  expect([spy.mock.calls.length, sink.lastContext.inner]).toEqual([1, 1]);
});

test('a filter discards by error and context, and lets all through when it fails', () => {
  const lines = captureStderr();
  const handler = handlerWithFilter(sink, (thrown, { noise }) => noise || thrown.message === 'skip');
  handle(handler, error, { noise: true });
  handle(handler, new Error('skip'));
  expect(sink.count).toBe(0);
  for (const passing of [
    handler,
    handlerWithFilter(sink, () => error.no.such),
    handlerWithFilter(sink, async () => false),
  ])
    handle(passing, error);
  expect([sink.count, lines.length]).toEqual([3, 2]);
});

describe('handleRecover and guard', () => {
  test('return the result, or report the error and return undefined', async () => {
    expect([handleRecover(sink, () => 1), await handleRecover(sink, async () => 2), sink.count]).toEqual([
      1, 2, 0,
    ]);
    expect(
      handleRecover(sink, () => {
        throw null;
      }),
    ).toBeUndefined();
    expect(
      await handleRecover(sink, () => sleep(1).then(() => Promise.reject(error)), { job: 1 }),
    ).toBeUndefined();
    expect(sink.records).toMatchObject([{ error: { message: 'null' } }, { error, context: { job: 1 } }]);
  });

  test('guard keeps this and the arguments', () => {
    const account = {
      total: 1,
      add: guard(
        sink,
        function (amount) {
          return this.total + amount.value;
        },
        { at: 'add' },
      ),
    };
    expect([account.add({ value: 2 }), account.add()]).toEqual([3, undefined]);
    expect(sink.records).toMatchObject([{ error: { name: 'TypeError' }, context: { at: 'add' } }]);
  });
});

test.each([
  [() => handlerFunc('x'), 'handlerFunc: fn must be a function'],
  [() => handlerWith({}, {}), 'handlerWith: handler must be a Handler'],
  [() => handlerWithPrefix(noopHandler, 'x'), 'handlerWithPrefix: context must be'],
  [() => handlerWithFilter(noopHandler), 'discard must be a function'],
  [() => compositeHandler(() => {}), 'each handler must be a Handler'],
  [() => guard(noopHandler), 'fn must be a function'],
])('a bad argument is named at set-up: %#', (setUp, message) => {
  expect(setUp).toThrow(TypeError);
  expect(setUp).toThrow(message);
});

test("a composite's later backends see what a handler behind a wrapper did to the error", () => {
  const messages = [];
  const backend = reportHandler({ name: 'test', write: ({ message }) => void messages.push(message) });
  const scrub = handlerWith(
    handlerFunc((error) => Object.assign(error, { message: 'scrubbed' })),
    {},
  );
  handle(compositeHandler(backend, scrub, backend), new Error('private'));
  expect(messages).toEqual(['private', 'scrubbed']);
});
