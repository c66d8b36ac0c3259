import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import {
  addBreadcrumb,
  formatReport,
  fromReport,
  handle,
  runWithContext,
  TestHandler,
  toReport,
  wrap,
} from 'errhub';
import { logHandler, TestLogger } from 'errhub/logger';
import { describe, expect, test } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { bytesOf, chain, revokedProxy, thrownBy } from '../support/reports.js';

const messagesOf = (report = toReport('x')) => report.breadcrumbs?.map(({ message }) => message);
const inScope = (fn) => runWithContext({}, fn);

/** Adds one breadcrumb with `data`, and returns that data as it appears in a report. */
const noted = (data, context) =>
  inScope(() => (addBreadcrumb('step', data) ?? toReport('x', context)).breadcrumbs[0].data);

describe('which breadcrumbs a report has', () => {
  test('has no breadcrumbs key until a breadcrumb is added', () => {
    const handler = new TestHandler();
    inScope(() => handle(handler, 'x'));
    expect([handler.lastContext, inScope(messagesOf)]).toEqual([{}, undefined]);
  });

  test('has the last 50 of its scope and parent scopes, in order, and none from a sibling scope or the process', async () => {
    await inScope(async () => {
      addBreadcrumb('outer 1');
      inScope(() => addBreadcrumb('sibling'));
      const inner = inScope(async () => {
        addBreadcrumb('inner 1');
        await sleep(1);
        addBreadcrumb('inner 2');
        return messagesOf();
      });
      addBreadcrumb('outer 2');
      expect(await inner).toEqual(['outer 1', 'inner 1', 'outer 2', 'inner 2']);

      const many = Array.from({ length: 80 }, (_, index) => `step ${index}`);
      for (const message of many.slice(0, 60)) addBreadcrumb(message);
      expect(
        inScope(() => many.slice(60).forEach((message) => void addBreadcrumb(message)) ?? messagesOf()),
      ).toEqual(many.slice(30));
    });
  });

  test('has the breadcrumbs of the scope that the error was thrown from', () => {
    const error = thrownBy(() => inScope(() => addBreadcrumb('inside') ?? JSON.parse('{')));
    expect(messagesOf(toReport(error))).toEqual(['inside']);
  });

  test('has only its own breadcrumbs when 200 scopes run concurrently', async () => {
    const ids = Array.from({ length: 200 }, (_, id) => id);
    const work = async (id) => {
      addBreadcrumb(`start ${id}`);
      await sleep(id % 9);
      addBreadcrumb(`end ${id}`);
      return messagesOf();
    };
    expect(await Promise.all(ids.map((id) => inScope(() => work(id))))).toEqual(
      ids.map((id) => [`start ${id}`, `end ${id}`]),
    );
  });

  test('has the process-wide breadcrumbs outside any scope, and their memory use is bounded', async () => {
    const { stdout, stderr } = await run(
      `const heapAfter = (count) => {
        for (let i = 0; i < count; i++) addBreadcrumb('step ' + i, { text: ('€' + i).repeat(20_000), list: Array(1000).fill(i) });
        for (let i = 0; i < count / 25; i++) {
          const part = String(i).padEnd(500_000, 'x').slice(0, 100);
          addBreadcrumb(part, { part, number: BigInt(i + 1) << 4_000_000n, symbol: Symbol(part) });
        }
        addBreadcrumb('step ' + (count - 1));
        gc();
        return process.memoryUsage().heapUsed;
      };
      console.log(-heapAfter(1) + heapAfter(500));
      handle(consoleHandler(), 'outside');
      runWithContext({}, () => handle(consoleHandler(), 'inside'));`,
      { flags: ['--expose-gc'] },
    );
    const [outside, inside] = jsonLines(stderr).map(messagesOf);
    expect([outside.length, outside.at(-1), inside]).toEqual([50, 'step 499', undefined]);
    expect(Number.parseInt(stdout, 10)).toBeLessThan(1_000_000);
  });
});

describe('breadcrumb data', () => {
  test('is copied when the breadcrumb is added', () => {
    const cart = { items: [{ sku: 'a' }], at: new Date(0), seen: new Map([['k', 1]]) };
    const report = inScope(() => {
      addBreadcrumb('priced', { cart });
      cart.items[0].sku = 'changed';
      cart.seen.clear();
      return toReport('x');
    });
    expect(report.breadcrumbs).toEqual([
      {
        time: expect.stringMatching(/^\d{4}-.*Z$/),
        message: 'priced',
        data: { cart: { items: [{ sku: 'a' }], at: '1970-01-01T00:00:00.000Z', seen: { k: 1 } } },
      },
    ]);
  });

  test('is redacted, also by key names that are given later, and truncation exposes no part of a secret', () => {
    expect(noted({ password: 'p', iban: 'DE89', url: '/a?token=t0ken' }, { $redact: ['iban'] })).toEqual({
      password: '[redacted]',
      iban: '[redacted]',
      url: '/a?token=[redacted]',
    });
    for (let lead = 980; lead < 1030; lead++) {
      expect(
        noted({ text: `${'a'.repeat(lead)} postgres://app:ZZZZZZZZ@db ${'b'.repeat(99)}` }).text,
      ).not.toContain('Z');
    }
  });

  test('may be any value', () => {
    const cycle = {};
    cycle.self = cycle;
    const getter = Object.defineProperty({}, 'x', { enumerable: true, get: () => null.x });
    const values = [
      revokedProxy(),
      cycle,
      getter,
      5n,
      'text',
      [1],
      new Error('e'),
      { toJSON: () => null.x },
      Symbol('s'),
    ];
    const report = inScope(
      () => values.forEach((value) => void addBreadcrumb(value, value)) ?? toReport('x'),
    );
    expect(JSON.parse(JSON.stringify(report)).breadcrumbs).toHaveLength(values.length);
    expect(noted({ error: new RangeError('r'), list: Array(40).fill(0) })).toEqual({
      error: 'RangeError: r',
      list: [...Array(32).fill(0), '[+8 items]'],
    });
  });
});

test('a report that is too large drops its oldest breadcrumbs and keeps its errors complete', () => {
  const [error, options] = [chain(3), { limits: { bytes: 12_000 } }];
  const report = inScope(() => {
    for (let index = 0; index < 50; index++) addBreadcrumb(`step ${index}`, { note: 'n'.repeat(500) });
    return toReport(error, {}, options);
  });
  expect(bytesOf(report)).toBeLessThanOrEqual(12_000);
  expect(report.error).toEqual(toReport(error).error);
  expect([messagesOf(report)[0], messagesOf(report).at(-1)]).toEqual([
    `[+${51 - report.breadcrumbs.length} breadcrumbs]`,
    'step 49',
  ]);
});

describe('with a route and a trace', () => {
  const $trace = { traceId: 'a1'.repeat(16), spanId: 'b2'.repeat(8) };
  const context = { $route: '/orders/:id', $trace, $request: { method: 'GET', url: '/orders/7' } };
  const stepThen = (fn) => inScope(() => addBreadcrumb('cart\npriced', { items: 2 }) ?? fn());

  test('breadcrumbs, route and trace are printed, logged, and preserved by fromReport', () => {
    const report = stepThen(() => toReport('x', context));
    expect(formatReport(report)).toMatch(
      /\$route: +\/orders\/:id\n +\$trace: +(a1){16}\n.*Before it:\n +-\d+\.\d{3} s {2}cart\\npriced {2}items: 2$/s,
    );
    const { breadcrumbs, request, trace } = report;
    expect(inScope(() => toReport(fromReport(report)))).toMatchObject({
      breadcrumbs,
      request,
      trace,
      context: {},
    });

    const logger = new TestLogger();
    stepThen(() => handle(logHandler(logger), 'x', context));
    expect(logger.lastEvent.fields).toMatchObject({
      trace: $trace,
      request: { route: '/orders/:id' },
      breadcrumbs: [{ data: { items: 2 } }],
    });
  });

  test('a malformed trace is left out', () => {
    const malformed = [{ traceId: '0'.repeat(32) }, { traceId: 'abc' }, 'a1'.repeat(16), revokedProxy()];
    expect(malformed.flatMap((bad) => toReport('x', { $trace: bad }).trace ?? [])).toEqual([]);
  });

  test.each([
    [
      'OpenTelemetry',
      `new (await import('@opentelemetry/sdk-trace-node')).NodeTracerProvider().register();
      const inSpan = (fn) => trace.getTracer('t').startActiveSpan('work', fn);`,
    ],
    [
      'Sentry',
      `const Sentry = await import('@sentry/node');
      Sentry.init({ dsn: 'http://k@127.0.0.1:1/1', tracesSampleRate: 1, defaultIntegrations: false, sendClientReports: false });
      const inSpan = (fn) => Sentry.startSpan({ name: 'work' }, fn);`,
    ],
  ])("an active span of %s wins over the scope's trace", async (_, setUp) => {
    const { stdout } = await run(`import { trace } from '@opentelemetry/api'; ${setUp}
      runWithContext(${JSON.stringify({ $trace })}, () => {
        const outside = toReport('x').trace;
        inSpan((span) => console.log(JSON.stringify({ outside, inside: toReport('x').trace, span: span.spanContext() })));
      });
      process.exit();`);
    const { outside, inside, span } = JSON.parse(stdout);
    expect([outside, inside]).toEqual([$trace, { traceId: span.traceId, spanId: span.spanId }]);
  });
});

test('when only some breadcrumbs fit, the newest ones and the context are kept complete', () => {
  const data = (status) => ({ a: 'x '.repeat(495), b: 'x '.repeat(495), status });
  const context = { first: 'y '.repeat(4000), second: 'y '.repeat(4000), third: 'y '.repeat(4000) };
  const report = inScope(() => {
    for (let index = 0; index < 50; index++) addBreadcrumb('step', data(index));
    return toReport('x', context, { limits: { bytes: 48_000 } });
  });
  expect(report.context).toEqual(context);
  expect(report.breadcrumbs.slice(-5).map((breadcrumb) => breadcrumb.data)).toEqual(
    [45, 46, 47, 48, 49].map(data),
  );
});

describe('data is redacted before the size limits remove the field that marks a value as secret', () => {
  const secret = 'Zq8xK2mPw9LrT4vB7n';
  test.each([
    ['the marker is nested too deeply', { res: { issues: [{ input: secret, path: ['password'] }] } }],
    [
      "the marker is an error's property",
      { failure: Object.assign(new Error(`bad ${secret}`), { password: secret }) },
    ],
    [
      'the marker comes after too many keys',
      {
        value: secret,
        ...Object.fromEntries([...Array(40).keys()].map((n) => [`k${n}`, n])),
        name: 'password',
      },
    ],
    ['the marker is at the end of a long key', { [`${'a '.repeat(200)}password`]: secret }],
  ])('%s', (_, data) => {
    expect(JSON.stringify(noted(data))).toContain('[redacted]');
    expect(JSON.stringify(noted(data))).not.toContain(secret);
  });
});

describe('a breadcrumb that was redacted when it was added', () => {
  const token = 'Zq8xK2mPw9LrT4vB7nQ1';

  test.each([
    ['beside an error', 'retry', { token, error: new Error('timeout') }],
    ["in an error's property", 'retry', { error: Object.assign(new Error('timeout'), { token }) }],
    ["in a cause's message", 'retry', { error: new Error('timeout', { cause: `token=${token}` }) }],
    ['beside a long text', 'retry', { token, body: 'x '.repeat(2000) }],
    ['in a long message', `token=${token} ${'x '.repeat(2000)}`, undefined],
  ])('does not store a secret %s', (_, message, data) => {
    const handler = new TestHandler();
    inScope(() => addBreadcrumb(message, data) ?? handle(handler, new Error('refused')));
    expect(inspect(handler.lastContext.$breadcrumbs, { depth: 5 })).not.toContain(token);
  });

  test("follows the `$redact` of its scope and its errors, and not another report's", () => {
    toReport('x', { $redact: { keys: ['colour'], values: ['A-10'] } });
    const error = wrap('bad k7-2931', 'reset', { $redact: { values: ['k7-2931'] } });
    const text = `${'ab '.repeat(330)}acme_0123456789abcdef${' more'.repeat(50)}`;
    expect(
      runWithContext({ $redact: { values: [/acme_\w{16}/] } }, () =>
        noted({ error, text, colour: 'red', order: 'A-1042' }),
      ),
    ).toEqual({
      error: 'Error: reset: bad [redacted]',
      text: expect.not.stringContaining('acme_'),
      colour: 'red',
      order: 'A-1042',
    });
  });

  test.each([{ password: token }, { $redact: { values: [token] } }])(
    'does not expose the start of a truncated secret that is identified only later: %o',
    (context) => {
      for (let lead = 975; lead < 1005; lead++) {
        const { text } = noted({ text: `${'.'.repeat(lead)} ${token}${' more'.repeat(50)}` }, context);
        expect(text).not.toContain(token.slice(0, 4));
      }
    },
  );
});
