// Tests the fields that each logging platform's documentation requires. test/integration/platforms.test.ts
// checks them against the platforms' own packages.
import { parseStack } from 'errhub';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CONTEXT, failure, lineOf, spanId, traceId } from '../support/platform-lines.js';
import { bytesOf } from '../support/reports.js';

const HEADLINE = 'TypeError: charge card: declined';
const reportIn = ({ errhub }) => (errhub.report ? JSON.parse(errhub.report) : errhub);
const stackIn = (line) =>
  line.stack_trace ?? line.stackTrace?.join('\n') ?? line.error?.stack ?? line.error?.stack_trace;

test('the google format has the fields of Cloud Logging and Error Reporting', () => {
  onTestFinished(() => void vi.unstubAllEnvs());
  vi.stubEnv('GOOGLE_CLOUD_PROJECT', 'tea');
  expect(lineOf('google')).toMatchObject({
    severity: 'ERROR',
    message: HEADLINE,
    serviceContext: { service: 'shop' },
    context: {
      user: '7',
      httpRequest: { method: 'POST', url: 'http://shop.example/orders/7', userAgent: 'curl' },
    },
    'logging.googleapis.com/trace': `projects/tea/traces/${traceId}`,
    'logging.googleapis.com/spanId': spanId,
  });
  expect(lineOf('google', { message: 'no frames' }, {}, { stack: false })).toMatchObject({
    '@type': expect.stringMatching(/ReportedErrorEvent$/),
    context: { reportLocation: { functionName: 'NonError' } },
  });
});

test("the datadog format has Datadog's error, trace and user fields", () => {
  const line = lineOf('datadog');
  expect(line).toMatchObject({
    status: 'error',
    service: 'shop',
    error: { kind: 'TypeError', message: 'charge card: declined', fingerprint: line.errhub.group },
    dd: { trace_id: traceId, span_id: '67667974448284343' },
    usr: { id: '7' },
  });
  const wide = lineOf('datadog', failure(), { rows: Array(100).fill({ a: 1, b: 2, c: 3 }) });
  expect([Object.keys(wide.errhub), reportIn(wide).context.rows.length]).toEqual([
    ['id', 'group', 'report'],
    100,
  ]);
});

test('the ecs format has the fields of the Elastic Common Schema', () => {
  const line = lineOf('ecs');
  expect(line).toMatchObject({
    '@timestamp': reportIn(line).time,
    'log.level': 'error',
    service: { name: 'shop' },
    error: { type: 'TypeError', code: '402' },
    event: { hash: line.errhub.group },
    trace: { id: traceId },
  });
});

test("the lambda format has the fields of Lambda's JSON logs", () => {
  const line = lineOf('lambda', failure(), { awsRequestId: 'call-1' });
  expect(line).toMatchObject({
    timestamp: line.errhub.time,
    level: 'ERROR',
    requestId: 'call-1',
    errorType: 'TypeError',
  });
});

describe.each([
  ['google', 'severity', 'CRITICAL ERROR WARNING INFO DEBUG'],
  ['datadog', 'status', 'critical error warn info debug'],
  ['ecs', 'log.level', 'fatal error warn info debug'],
  ['lambda', 'level', 'FATAL ERROR WARN INFO DEBUG'],
])('%s', (format, field, levels) => {
  test("uses the platform's names for the severities", () => {
    const severities = ['fatal', 'error', 'warning', 'info', 'debug'];
    expect(severities.map(($severity) => lineOf(format, 'x', { $severity })[field]).join(' ')).toBe(levels);
  });

  test('has one stack that combines the root cause and its wrappers, and includes the whole report', () => {
    const line = lineOf(format);
    const [header, ...frames] = stackIn(line).split('\n');
    const calls = parseStack(stackIn(line)).map((frame) => frame.function);
    expect([header, calls.length, calls[0], calls.includes('charge')]).toEqual([
      HEADLINE,
      frames.length,
      'decline',
      true,
    ]);
    expect({ ...reportIn(line), id: '', time: '', error: '' }).toEqual({
      ...lineOf('json'),
      id: '',
      time: '',
      error: '',
    });
  });

  test('no key of the context overwrites a field, and no message forges a frame', () => {
    const error = failure();
    const plain = lineOf(format, error);
    const hostile = Object.fromEntries(Object.keys(plain).map((key) => [key, { hostile: true }]));
    const { errhub, ...fields } = lineOf(format, error, { ...CONTEXT, ...hostile });
    expect([JSON.stringify(fields).includes('hostile'), Object.keys(reportIn({ errhub }).context)]).toEqual([
      false,
      expect.arrayContaining(Object.keys(plain)),
    ]);
    expect(
      parseStack(stackIn(lineOf(format, new Error('a\n    at forged (/a.js:1:2)'))))[0].function,
    ).not.toBe('forged');
  });

  test('a line stays under 256 kB', () => {
    const text = '"\u0001\\'.repeat(9000);
    const context = Object.fromEntries(Array.from({ length: 100 }, (_, index) => [index, '"'.repeat(9000)]));
    const error = Object.assign(new Error(text, { cause: new Error(text) }), context);
    expect(bytesOf(lineOf(format, error, { ...context, $tags: context, service: text }))).toBeLessThan(
      256_000,
    );
  });
});
