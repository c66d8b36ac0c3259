import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import {
  annotate,
  attachment,
  contextOf,
  exposeStackTrace,
  parseStack,
  stackTrace,
  toReport,
  withContext,
  withStack,
  wrap,
} from 'errhub';
import pino from 'pino';
import { describe, expect, test } from 'vitest';
import { linksOf, revokedProxy } from '../support/reports.js';

function failDeep() {
  return new RangeError('deep');
}

test.each([wrap, withContext, withStack, annotate, exposeStackTrace])(
  '%o returns undefined for null and undefined',
  (wrapper) => {
    expect([wrapper(null, {}), wrapper(undefined, {})]).toEqual([undefined, undefined]);
  },
);

describe('wrap', () => {
  test('joins the messages, keeps the cause and starts its stack at the caller', () => {
    const cause = new Error('refused');
    const error = (function charge() {
      return wrap(cause, 'charge card', { orderId: 7 });
    })();
    expect(error.message).toBe('charge card: refused');
    expect(error.cause).toBe(cause);
    expect(parseStack(error.stack)[0]).toMatchObject({ function: 'charge', file: import.meta.filename });
    expect(contextOf(error)).toEqual({ orderId: 7 });
    expect(Error.stackTraceLimit).toBeGreaterThan(0);
  });

  test.each([
    ['text', 'x: text'],
    [42, 'x: 42'],
    [Symbol('s'), 'x: Symbol(s)'],
    [{ status: 503 }, 'x: {"status":503}'],
    [new Error(), 'x'],
    [new AggregateError([new Error('a'), 'b']), 'x: 2 errors: a; b'],
    [runInNewContext('new TypeError("other realm")'), 'x: other realm'],
  ])('describes the cause %o', (cause, message) => {
    expect(wrap(cause, 'x').message).toBe(message);
  });

  test('takes a revoked Proxy as the cause and as the context', () => {
    expect(contextOf(wrap(revokedProxy(), 'x', revokedProxy())).context).toMatch(/unreadable/);
  });

  test('copies the context when it is attached', () => {
    const context = { step: 1, $tags: { a: '1' } };
    const error = wrap(new Error('x'), 'y', context);
    context.step = 2;
    context.$tags.a = '2';
    expect(contextOf(error)).toEqual({ step: 1, $tags: { a: '1' } });
  });

  test('is an ordinary error to console.log and pino', () => {
    const error = wrap(failDeep(), 'load', { id: 7 });
    expect(inspect(error)).toMatch(
      /^Error: load: deep\n {4}at [\s\S]*context: \{ id: 7 \}[\s\S]*\[cause\]: RangeError: deep/,
    );
    expect(inspect(error)).not.toContain('Symbol');
    expect(pino.stdSerializers.errWithCause(error)).toMatchObject({
      type: 'Error',
      context: { id: 7 },
      cause: { type: 'RangeError' },
    });
  });
});

test('withContext keeps the name, message and stack, leaves the original alone and adds no cause to the report', () => {
  const shared = Object.freeze(failDeep());
  const error = withContext(shared, { id: 1 });
  expect([error.name, error.message, error.stack]).toEqual([shared.name, shared.message, shared.stack]);
  expect([contextOf(error), contextOf(shared)]).toEqual([{ id: 1 }, {}]);
  expect(linksOf(toReport(error).error)).toMatchObject([{ name: 'RangeError', message: 'deep' }]);
});

test('annotate returns the same error, even a frozen one, and merges repeated calls', () => {
  const error = Object.freeze(Object.assign(new Error('x'), { code: 'E_X' }));
  expect(annotate(annotate(error, { a: 1, b: 1 }), { b: 2 })).toBe(error);
  expect(contextOf(error)).toEqual({ a: 1, b: 2 });
  expect(contextOf(annotate('text', { a: 1 }))).toEqual({ a: 1 });
});

test("withStack records the caller's stack, and can skip frames", () => {
  const sentinel = Object.assign(new Error('gone'), { stack: undefined });
  const inner = (skip) => withStack(sentinel, skip);
  const outer = (skip) => inner(skip);
  expect(outer().message).toBe('gone');
  expect([0, 1].map((skip) => stackTrace(outer(skip))[0].function)).toEqual(['inner', 'outer']);
});

test('exposeStackTrace shows the innermost frames under the whole message', () => {
  const error = exposeStackTrace(wrap(failDeep(), 'load'));
  expect(error.stack).toMatch(/^Error: load: deep\n {4}at failDeep /);
});

test('contextOf merges innermost first, and reads a context property or method', () => {
  const root = Object.assign(new Error('root'), {
    context: () => ({ a: 'root', b: 'root', $tags: { x: '1' }, $redact: ['p'] }),
  });
  const middle = Object.assign(new Error('middle', { cause: root }), {
    context: { b: 'middle', c: 'middle' },
  });
  const error = wrap(middle, 'outer', { c: 'outer', $tags: { y: '2' }, $redact: ['q'] });
  expect(contextOf(error)).toEqual({
    a: 'root',
    b: 'middle',
    c: 'outer',
    $tags: { x: '1', y: '2' },
    $redact: ['p', 'q'],
  });
});

describe('attachment', () => {
  const status = attachment('status');
  const base = new Error('x');

  test('keeps the first or the last value, and leaves the original alone', () => {
    const error = status.withLast(base, 404);
    expect([status.get(status.withFirst(error, 500)), status.get(status.withLast(error, 500))]).toEqual([
      404, 500,
    ]);
    expect([status.get(status.withFirst(base, 500)), status.get(base), status.all(base)]).toEqual([
      500,
      undefined,
      [],
    ]);
  });

  test('appends through wrappers, and shows in the report', () => {
    const error = status.withAppend(wrap(status.withAppend(base, 1, 2), 'y'), 3);
    expect([status.all(error), status.get(error), toReport(error).context]).toEqual([
      [1, 2, 3],
      3,
      { status: [1, 2, 3] },
    ]);
  });

  test('does not flatten a value that is itself an array', () => {
    expect(status.all(status.withAppend(status.withLast(base, [1, 2]), [3]))).toEqual([[1, 2], [3]]);
  });
});
