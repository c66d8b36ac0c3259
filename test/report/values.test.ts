import { Agent } from 'node:http';
import { Socket } from 'node:net';
import { PassThrough } from 'node:stream';
import { runInNewContext } from 'node:vm';
import { annotate, fromReport, joinErrors, runWithContext, toReport, withStack, wrap } from 'errhub';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { closedPort } from '../support/mock-server.js';
import { chain, linksOf, revokedProxy } from '../support/reports.js';

const shown = (value) => toReport(new Error('x'), { value }).context.value;

describe('errors', () => {
  test('keeps both messages and stacks, the code and the data', () => {
    const inner = Object.assign(new Error('inner'), { code: 'E_X', data: { n: 1 } });
    const outer = new Error('outer', { cause: inner });
    expect(toReport(outer)).toEqual({
      id: expect.stringMatching(/^[\da-f]{32}$/),
      time: expect.stringMatching(/^\d{4}-.*Z$/),
      severity: 'error',
      unhandled: false,
      group: expect.stringMatching(/^[\da-f]{16}$/),
      groupVersion: 2,
      source: expect.objectContaining({ text: expect.stringContaining("new Error('inner')") }),
      name: 'Error',
      message: 'outer',
      context: {},
      error: {
        name: 'Error',
        message: 'outer',
        stack: outer.stack,
        cause: {
          name: 'Error',
          message: 'inner',
          stack: inner.stack,
          code: 'E_X',
          props: { data: { n: 1 } },
        },
      },
    });
  });

  test('a report is named after the first error that is not a wrapper, and each cause has its own message', () => {
    const report = toReport(wrap(withStack(wrap(new TypeError('bad'), 'parse')), 'load'));
    expect([report.name, report.message]).toEqual(['TypeError', 'load: parse: bad']);
    expect(linksOf(report.error).map(({ message }) => message)).toEqual(['load', '', 'parse', 'bad']);
  });

  test.each([
    [42, { message: '42' }],
    ['text', { message: 'text' }],
    [{ status: 503 }, { message: '{"status":503}', props: { status: 503 } }],
    [
      new Response('x', { status: 502 }),
      { message: expect.stringContaining('502'), props: { value: { status: 502, statusText: '', url: '' } } },
    ],
    [[1, 2], { message: 'Array(2)', props: { value: [1, 2] } }],
  ])('shows %o as a cause', (cause, node) => {
    expect(toReport(new Error('x', { cause })).error.cause).toEqual({ name: 'NonError', ...node });
  });

  test('keeps a chain of 10 whole, and marks a cause that is its own ancestor', () => {
    const error = chain(10);
    expect(linksOf(toReport(error).error).map(({ message }) => message)).toEqual(
      linksOf(error).map(({ message }) => message),
    );
    linksOf(error).at(-1).cause = error;
    expect(linksOf(toReport(error).error).slice(-2)).toMatchObject([
      { message: 'root' },
      { message: '[circular]' },
    ]);
  });

  test('shows all members of an aggregate that is a cause, holds strings and holds itself', () => {
    const aggregate = new AggregateError([annotate(new Error('a'), { row: 1 }), 'b', null], 'several');
    aggregate.errors.push(aggregate);
    expect(toReport(new Error('x', { cause: aggregate })).error.cause.errors).toMatchObject([
      { message: 'a', props: { context: { row: 1 } } },
      { message: 'b' },
      { message: 'null' },
      { message: '[circular]' },
    ]);
  });

  test('builds a message for the empty AggregateError of a refused dual-stack connection', async () => {
    const port = Number(new URL(await closedPort()).port);
    const addresses = [
      { address: '127.0.0.1', family: 4 },
      { address: '127.0.0.2', family: 4 },
    ];
    const error = await new Promise((resolve) => {
      new Socket().on('error', resolve).connect({
        host: 'shop.test',
        port,
        autoSelectFamily: true,
        lookup: (_, __, done) => done(null, addresses),
      });
    });
    expect(error.message).toBe('');
    expect(toReport(error).message).toBe(
      `2 errors: connect ECONNREFUSED 127.0.0.1:${port}; connect ECONNREFUSED 127.0.0.2:${port}`,
    );
  });

  test('uses the class name of an error that does not set `name`', () => {
    class QuotaError extends Error {}
    class BadPort extends RangeError {}
    expect([toReport(new QuotaError('x')).name, toReport(new BadPort('x')).name]).toEqual([
      'QuotaError',
      'BadPort',
    ]);
  });

  test.each([
    [runInNewContext('new TypeError("x")'), 'TypeError'],
    [new DOMException('x', 'AbortError'), 'AbortError'],
    [Object.freeze(new RangeError('x')), 'RangeError'],
    [{ name: 'RemoteError', message: 'x', stack: 'RemoteError: x\n    at f (/a.js:1:1)' }, 'RemoteError'],
  ])('treats %o as any error, and does not change it', (error, name) => {
    const before = Object.getOwnPropertyDescriptors(error);
    expect(toReport(error)).toMatchObject({ name, message: 'x', error: { name, stack: error.stack } });
    expect(Object.getOwnPropertyDescriptors(error)).toEqual(before);
  });

  test.each([
    ['text', 'text'],
    [42, '42'],
    [null, 'null'],
    [undefined, 'undefined'],
    [Symbol('s'), 'Symbol(s)'],
    [{ a: 1, b: { c: 2 } }, '{"a":1,"b":{…}}'],
    [Object.assign(Object.create(null), { a: 1 }), '{"a":1}'],
    [new Response('x', { status: 502 }), 'Response {"status":502,"statusText":"","url":""}'],
  ])('shows the thrown value %o', (thrown, message) => {
    expect(toReport(thrown)).toMatchObject({ name: 'NonError', message, error: { message } });
  });

  test('reports an error whose every property throws', () => {
    const error = new Proxy(new Error('x'), {
      get() {
        throw new Error('no');
      },
    });
    expect(toReport(error, { id: 1 })).toMatchObject({ message: '[unreadable: no]', context: { id: 1 } });
    expect(toReport(revokedProxy()).message).toMatch(/^\[unreadable/);
  });

  test('keeps the address and port of a refused fetch', async () => {
    const url = await closedPort();
    expect(toReport(await fetch(url).catch((error) => error)).error.cause).toMatchObject({
      code: 'ECONNREFUSED',
      props: { address: '127.0.0.1', port: Number(new URL(url).port) },
    });
  });

  test("keeps a ZodError's issues as data", () => {
    const report = toReport(z.object({ age: z.number() }).safeParse({ age: 'x' }).error);
    expect(report.name).toBe('ZodError');
    expect(report.error.props).toEqual({
      issues: [expect.objectContaining({ code: 'invalid_type', path: ['age'] })],
    });
  });

  test("treats a validator's `errors` list as data, not as members of an aggregate", () => {
    const { error } = toReport(Object.assign(new Error('invalid'), { errors: [{ field: 'age' }] }));
    expect([error.errors, error.props]).toEqual([undefined, { errors: [{ field: 'age' }] }]);
  });
});

describe('values', () => {
  test.each(
    [
      [2n ** 70n, '1180591620717411303424'],
      [new Map([['a', 1]]), { a: 1 }],
      [new Map([[{ k: 1 }, 2]]), [[{ k: 1 }, 2]]],
      [new Set([1, 'b']), [1, 'b']],
      [new Date(0), '1970-01-01T00:00:00.000Z'],
      [new Date(Number.NaN), 'Invalid Date'],
      [new URL('http://127.0.0.1/a?b=1'), 'http://127.0.0.1/a?b=1'],
      [new URLSearchParams('a=1&token=t'), '?a=1&token=[redacted]'],
      [new Headers({ accept: 'a', cookie: 'c' }), { accept: 'a', cookie: '[redacted]' }],
      [new Response('x', { status: 502 }), { status: 502, statusText: '', url: '' }],
      [/a+/g, '/a+/g'],
      [
        [Number.NaN, -Infinity, -0, undefined],
        ['NaN', '-Infinity', 0, null],
      ],
      [Symbol('s'), 'Symbol(s)'],
      [function named() {}, '[Function named]'],
      [Object('boxed'), 'boxed'],
      [{ toJSON: () => ({ as: 'json' }) }, { as: 'json' }],
      [
        new (class Order {
          id = 1;
        })(),
        { id: 1 },
      ],
      [new WeakMap(), '[WeakMap]'],
      [Promise.resolve(), '[Promise]'],
      [Buffer.alloc(1 << 20), '[Buffer: 1048576 bytes]'],
      [new PassThrough(), '[PassThrough]'],
      [new ReadableStream(), '[ReadableStream]'],
      [new Socket(), '[Socket]'],
      [new Agent(), '[Agent]'],
    ].map((row, index) => [index, ...row]),
  )('makes value %i readable', (_, value, expected) => {
    expect(shown(value)).toEqual(expected);
  });

  test('shows an error inside context', () => {
    expect(shown(wrap(new TypeError('inner'), 'outer', { id: 1 }))).toMatchObject({
      message: 'outer',
      props: { context: { id: 1 } },
      cause: { name: 'TypeError', message: 'inner', stack: expect.stringContaining('values.test.ts') },
    });
  });

  test('marks a field that cannot be read, and keeps its neighbours', () => {
    const fail = () => {
      throw new Error('no');
    };
    const context = {
      before: 1,
      get getter() {
        return fail();
      },
      json: { toJSON: fail },
      nested: { proxy: revokedProxy(), ok: 1 },
      after: 2,
    };
    expect(toReport(new Error('x'), context).context).toEqual({
      before: 1,
      getter: '[unreadable: no]',
      json: '[unreadable: no]',
      nested: { proxy: expect.stringMatching(/^\[unreadable/), ok: 1 },
      after: 2,
    });
  });

  test('shows the same object twice, and marks only a true cycle', () => {
    const item = { id: 1 };
    const loop = { item };
    loop.self = loop;
    expect(shown([item, item, loop])).toEqual([item, item, { item, self: '[circular]' }]);
  });

  test('treats __proto__ and constructor as plain data', () => {
    const context = JSON.parse('{"__proto__":{"polluted":true},"constructor":"c","deep":{"__proto__":1}}');
    expect(JSON.stringify(toReport(wrap(new Error('x'), 'y', context)).context)).toBe(
      JSON.stringify(context),
    );
    expect({}.polluted).toBeUndefined();
  });

  test('keeps a context that is not a plain object', () => {
    expect(toReport('x', 'oops').context).toEqual({ context: 'oops' });
    expect(toReport('x', new Map([['a', 1]])).context).toEqual({ context: { a: 1 } });
  });
});

describe('reserved keys', () => {
  const steering = {
    $severity: 'warning',
    $unhandled: true,
    $id: '0123ABCD-0123-4567-89ab-0123456789ab',
    $user: { id: 7, email: 'a@example.com', passwordHash: 'h' },
    $tags: { region: 'eu', shard: 3, none: undefined },
    $fingerprint: 'payments',
    $request: new Request('http://127.0.0.1/pay?token=t', {
      method: 'POST',
      body: 'b',
      headers: { authorization: 'a' },
    }),
  };

  test('$ keys become report fields, and the same names without $ stay in the context', () => {
    const report = runWithContext({ level: 'x', user: 'y', $ref: 'z' }, () =>
      toReport(new Error('x'), steering),
    );
    expect(report).toMatchObject({
      id: '0123abcd0123456789ab0123456789ab',
      severity: 'warning',
      unhandled: true,
      fingerprint: ['payments'],
    });
    expect(report.user).toEqual({ id: 7, email: 'a@example.com' });
    expect(report.tags).toEqual({ region: 'eu', shard: '3' });
    expect(report.context).toEqual({ level: 'x', user: 'y', $ref: 'z' });
    expect(report.request).toMatchObject({
      method: 'POST',
      url: 'http://127.0.0.1/pay?token=[redacted]',
      headers: { authorization: '[redacted]' },
    });
    expect(steering.$request.bodyUsed).toBe(false);
  });

  test('invalid values for reserved keys do not affect the rest of the report', () => {
    for (const bad of [revokedProxy(), 5, null, Symbol('s'), [[]]]) {
      const context = Object.fromEntries([...Object.keys(steering), '$redact'].map((key) => [key, bad]));
      expect(toReport(new Error('x'), { ...context, ok: 1 })).toMatchObject({
        severity: 'error',
        id: expect.stringMatching(/^[\da-f]{32}$/),
        context: { ok: 1 },
      });
    }
  });

  test('fromReport rebuilds the error from its report', () => {
    const members = joinErrors(
      Object.assign(new TypeError('a'), { code: 'E_A', port: 1 }),
      wrap('b', 'c', { row: 2 }),
    );
    const report = toReport(wrap(members, 'batch', { id: 7 }), steering);
    const error = fromReport(JSON.parse(JSON.stringify(report)));
    expect(error.cause).toBeInstanceOf(AggregateError);
    expect(error.cause.errors[0]).toMatchObject({
      name: 'TypeError',
      code: 'E_A',
      port: 1,
      stack: members.errors[0].stack,
    });
    expect(toReport(error)).toMatchObject({ ...report, id: expect.any(String), time: expect.any(String) });
  });
});
