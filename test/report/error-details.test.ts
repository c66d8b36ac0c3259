import { execSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import axios from 'axios';
import { findCause, formatReport, rootCause, stackTrace, toReport, wrap } from 'errhub';
import { sourceOf } from 'errhub/backend';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import { scratch } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { thrownBy } from '../support/reports.js';

const failure = (props, message = 'x') => Object.assign(new Error(message), props);

describe('causes', () => {
  test.each(['originalError', 'parent', 'driverError', 'inner'])('%s is a cause, with its context', (key) => {
    const root = new RangeError('no stock');
    const error = failure({ [key]: wrap(root, 'load', { sku: 'A-1' }) });
    const report = toReport(error);
    expect([rootCause(error), findCause(error, RangeError)]).toEqual([root, root]);
    expect([report.context, report.error.props]).toEqual([{ sku: 'A-1' }, undefined]);
    expect(report.error.cause.cause.name).toBe('RangeError');
  });

  test('an empty object is not a cause, and neither is plain data under a cause-like key', () => {
    expect(toReport(new Error('x', { cause: {} })).error.cause).toBeUndefined();
    const { cause, props } = toReport(failure({ parent: { id: 1 } })).error;
    expect([cause, props]).toEqual([undefined, { parent: { id: 1 } }]);
  });
});

test('a report includes inherited properties and getters, except getters that fail', () => {
  class Unavailable extends Error {
    #attempts = 3;
    get attempts() {
      return this.#attempts;
    }
    get broken() {
      throw new Error('no');
    }
    get later() {
      return Promise.reject(new Error('no'));
    }
    get token() {
      return 'abc';
    }
    retry() {}
  }
  Unavailable.prototype.status = 503;
  expect(toReport(new (class extends Unavailable {})()).error.props).toEqual({
    attempts: 3,
    token: '[redacted]',
    status: 503,
  });
  expect(toReport(new DOMException('x')).error.props).toBeUndefined();
});

describe('HTTP clients', () => {
  test("axios's error fits a screen, and keeps the headers that explain it", async () => {
    const server = await mockServer('webhook', { status: 429, headers: { 'retry-after': '7', vary: 'a' } });
    const error = await axios.post(server.url, {}, { proxy: false }).catch((caught) => caught);
    error.response.data = Object.fromEntries(Array.from({ length: 50 }, (_, index) => [`k${index}`, index]));
    const report = toReport(error);
    expect(report.error.props.response.headers).toEqual({ 'retry-after': '7' });
    expect(formatReport(report).split('\n').length).toBeLessThanOrEqual(40);
    expect(formatReport(report)).toContain('k49: 49');
  });

  test('a key from an omitted header is still redacted where the body repeats it', () => {
    const config = { method: 'get', url: '/', headers: { 'x-api-key': 'a1b2c3d4e5' } };
    const { props } = toReport(
      failure({ config, response: { status: 401, headers: {}, data: 'bad a1b2c3d4e5' } }),
    ).error;
    expect(props).toEqual({
      config: { method: 'get', url: '/' },
      response: { status: 401, data: 'bad [redacted]' },
    });
  });

  test("the program's own `response` and `options` stay whole", () => {
    const props = { response: { statusCode: 400, message: ['a'] }, options: { method: 'card', retries: 2 } };
    expect(toReport(failure(props)).error.props).toEqual(props);
  });
});

test("a child process's output is text, unless it is binary", () => {
  const error = thrownBy(() =>
    execSync(String.raw`printf 'a\0b'; echo token=abc >&2; exit 3`, { stdio: 'pipe' }),
  );
  expect(toReport(error).error.props).toMatchObject({
    stdout: '[Buffer: 3 bytes]',
    stderr: 'token=[redacted]\n',
  });
});

test('a ZodError has a headline of one line, and is found by its class', () => {
  const { error } = z
    .object({ user: z.object({ age: z.number() }), password: z.string() })
    .safeParse({ user: {} });
  const missing = (type) => `Invalid input: expected ${type}, received undefined`;
  const headline = `${missing('number')} (at user.age); ${missing('string')} (at password)`;
  const report = toReport(wrap(error, 'sign up'));
  expect(report.message).toBe(`sign up: ${headline}`);
  expect(report.error.cause.stack.split('\n')[0]).toBe(`ZodError: ${headline}`);
  expect(findCause(wrap(error, 'x'), z.ZodError)).toBe(error);
  expect(findCause(new Error('x'), z.ZodError)).toBeUndefined();
});

describe('names', () => {
  const define = (code) =>
    new Function(`class t extends Error {}; t.prototype.name = 'ShopError'; return new (${code})('x')`)();
  test.each([
    ['class e extends t {}', 'ShopError'],
    ['class $_ extends Error {}', 'Error'],
    ['class aB3 extends TypeError {}', 'TypeError'],
    ['class e extends t { name = this.constructor.name }', 'ShopError'],
    ["class e extends Error { name = 'E1' }", 'E1'],
    ['class Bug extends t {}', 'Bug'],
    ['class _Declined$1 extends Error {}', 'Declined'],
  ])('an instance of %s is named %s', (code, name) => {
    expect(toReport(define(code)).name).toBe(name);
  });
});

describe('stacks', () => {
  const frame = '\n    at f (/a.js:1:2)';
  test.each([
    [`Error${frame}`, `Declined: new${frame}`],
    [`Error: old\nlines${frame}`, `Declined: new${frame}`],
    [`Error: new\nSee the manual${frame}`, `Declined: new\nSee the manual${frame}`],
    [`Declined [E_X]: new${frame}`, `Declined [E_X]: new${frame}`],
    ['Error: old', 'Declined: new'],
    ['Traceback:\n  File "a.py"', 'Declined: new\nTraceback:\n  File "a.py"'],
  ])('%j starts with the real class and message', (stack, expected) => {
    expect(toReport(failure({ name: 'Declined', stack }, 'new')).error.stack).toBe(expected);
  });

  test('a stack that is an array of call sites is converted to frames', () => {
    const usual = Error.prepareStackTrace;
    Error.prepareStackTrace = (_, sites) => sites;
    const error = new Error('x');
    expect(error.stack).toBeInstanceOf(Array);
    Error.prepareStackTrace = usual;
    expect(stackTrace(error)[0].file).toContain('error-details.test.ts');
    expect(toReport(error).error.stack).toMatch(/^Error: x\n {4}at .*error-details\.test\.ts/);
  });

  test('a file that does not compile is the first frame', () => {
    const file = join(scratch(), 'bad.cjs');
    writeFileSync(file, 'const a = 1;\nconst = 2;\n');
    const error = thrownBy(() => createRequire(import.meta.url)(file));
    expect(stackTrace(error)[0]).toEqual({ file, line: 2, column: 7 });
    expect(formatReport(toReport(error))).toMatch(/source: const = 2;\n.*bad\.cjs:2:7/);
  });

  test('there is no source excerpt for a column far into a minified line', () => {
    const file = join(scratch(), 'a.js');
    writeFileSync(file, 'f();'.repeat(400));
    expect(sourceOf({ file, line: 1, column: 1247 })).toBeUndefined();
    expect(sourceOf({ file, line: 1, column: 5 }).line).toContain('f();');
  });
});

test('half a surrogate pair is replaced, in values and keys, redacted or not', () => {
  for (const redact of [true, false]) {
    const half = 'hi 😀'.slice(0, 4);
    const report = toReport(
      thrownBy(() => JSON.parse('😀')),
      { [half]: half, $tags: { half } },
      { redact },
    );
    expect(report.context).toEqual({ 'hi \ufffd': 'hi \ufffd' });
    expect(JSON.stringify(report)).not.toMatch(/\\ud[89a-f]/);
  }
});

test('a request over HTTP/2 has a host', () => {
  const hostOf = (headers) => toReport('x', { $request: { url: '/', headers } }).request.headers.host;
  expect([hostOf({ ':authority': 'a:8443' }), hostOf({ ':authority': 'a', host: 'b' })]).toEqual([
    'a:8443',
    'b',
  ]);
});

test('long output is truncated with its size, and truncation exposes no part of a secret', () => {
  for (let lead = 60; lead < 100; lead++) {
    const stderr = Buffer.from(`${'€'.repeat(lead)} postgres://app:ZZZZZZZZ@db ${'€'.repeat(9000)}`);
    const { props } = toReport(
      Object.assign(new Error('x'), { stderr }),
      {},
      { limits: { stringLength: 120 } },
    ).error;
    expect(props.stderr).toMatch(new RegExp(`^€{${lead}}[^Z]*… \\[of ${stderr.length} bytes\\]$`));
  }
});
