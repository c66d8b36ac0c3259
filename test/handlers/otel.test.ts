import { InMemoryLogRecordExporter, LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
import { handle } from 'errhub';
import { otelHandler } from 'errhub/otel';
import { expect, test } from 'vitest';
import { run } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { logRecordsAt } from '../support/otlp.js';

async function collect(code) {
  const collector = await mockServer('webhook');
  const result = await run(`
    import { trace } from '@opentelemetry/api';
    import { logs } from '@opentelemetry/api-logs';
    import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
    import { BatchLogRecordProcessor, LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs';
    import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
    import { otelHandler } from 'errhub/otel';
    new NodeTracerProvider().register();
    const exporter = new OTLPLogExporter({ url: '${collector.url}/v1/logs' });
    const provider = new LoggerProvider({ processors: [new BatchLogRecordProcessor({ exporter, scheduledDelayMillis: 600_000 })] });
    ${code}`);
  return { ...result, records: logRecordsAt(collector) };
}

test('emits a record with the semantic conventions and the active span, and fails the span only for an error', async () => {
  const { records, stdout } = await collect(`
    const handler = otelHandler({ provider });
    const error = wrap(Object.assign(new TypeError('bad'), { code: 'E_BAD' }), 'load', { cart: { items: [1] }, token: 't', 'exception.type': 'mine' });
    console.log(JSON.stringify(['error', 'warning'].map(($severity) => trace.getTracer('t').startActiveSpan('work', (span) => {
      handle(handler, error, { $severity, $user: { id: 7 } });
      return { ...span.spanContext(), status: span.status, attributes: span.attributes };
    }))));
    await Promise.race([flush(handler, 20_000), flush(handler, 20_000)]);
    process.exit();`);
  const [failed, warned] = JSON.parse(stdout);
  expect([failed.status, warned.status]).toEqual([{ code: 2, message: 'load: bad' }, { code: 0 }]);
  expect([failed.attributes, warned.attributes]).toEqual([{ 'error.type': 'TypeError' }, {}]);
  expect(records).toMatchObject([
    {
      eventName: 'exception',
      severityNumber: 17,
      body: { stringValue: 'load: bad' },
      traceId: failed.traceId,
      spanId: failed.spanId,
      attributes: {
        'exception.type': 'TypeError',
        'exception.message': 'load: bad',
        'exception.stacktrace': expect.stringMatching(
          /^Error: load: bad\n.*\nCaused by: TypeError: bad\n {4}at /s,
        ),
        'context_exception.type': 'mine',
        'errhub.errors': { 1: { code: 'E_BAD' } },
        'user.id': '7',
        cart: { items: [1] },
        token: '[redacted]',
      },
    },
    { severityNumber: 13, spanId: warned.spanId },
  ]);
});

test.each([
  [
    'a global provider that is set later',
    'const handler = otelHandler(); logs.setGlobalLoggerProvider(provider);',
  ],
  [
    'the simple processor',
    'const handler = otelHandler({ provider: new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter })] }) });',
  ],
  [
    'a logger and its provider',
    "const handler = otelHandler({ logger: provider.getLogger('app'), provider });",
  ],
])("a crash's record is exported with %s, however many attributes it has", async (_, setUp) => {
  const { code, records } = await collect(`${setUp} installCrashHooks(handler, { timeoutMs: 20_000 });
    throw wrap('boom', 'x', Object.fromEntries(Array.from({ length: 200 }, (_, i) => ['k' + i, i])));`);
  expect([code, records]).toMatchObject([
    1,
    [{ severityText: 'FATAL', attributes: { 'errhub.unhandled': true, 'exception.message': 'x: boom' } }],
  ]);
});

test.each([{ logger: {} }, { provider: {} }])('names the bad option in %o', (options) => {
  expect(() => otelHandler(options)).toThrow(Object.keys(options)[0]);
});

test("a crash's record is exported even when the queue is full", async () => {
  const { records } =
    await collect(`const handler = otelHandler({ provider }); installCrashHooks(handler, { timeoutMs: 20_000 });
    for (let i = 0; i < 3000; i++) handle(handler, 'earlier');
    throw new Error('boom');`);
  expect(records.filter(({ severityText }) => severityText === 'FATAL')).toHaveLength(1);
});

test('without a provider, errhub warns and flush returns false, even if class names are minified', async () => {
  const { stdout, stderr } = await collect(
    "Object.defineProperty((await import('@opentelemetry/api-logs')).logs.getLoggerProvider().constructor, 'name', { value: 'e' });" +
      "const handler = otelHandler(); handle(handler, 'x'); console.log(String(await flush(handler, 20_000)));",
  );
  expect([stdout, stderr]).toEqual(['false\n', expect.stringContaining('no OpenTelemetry LoggerProvider')]);
});

test("has the breadcrumbs and the route, and the header's trace unless a span is active", async () => {
  const [traceId, spanId] = ['a'.repeat(32), 'b'.repeat(16)];
  const { records, stdout } = await collect(`
    const handler = otelHandler({ provider });
    runWithContext({ $request: { method: 'GET', url: '/orders/7' }, $route: '/orders/:id', $trace: { traceId: '${traceId}', spanId: '${spanId}' } }, () => {
      addBreadcrumb('load order', { id: 7, password: 'p' });
      handle(handler, 'header');
      handle(handler, 'no span id', { $trace: { traceId: '${traceId}' } });
      trace.getTracer('t').startActiveSpan('work', (span) => (handle(handler, 'span'), console.log(span.spanContext().traceId)));
    });
    await flush(handler, 20_000);`);
  expect(records).toMatchObject([
    {
      traceId,
      spanId,
      attributes: {
        'http.route': '/orders/:id',
        'errhub.breadcrumbs': [{ message: 'load order', data: { id: 7, password: '[redacted]' } }],
      },
    },
    { attributes: { 'errhub.trace_id': traceId } },
    { traceId: stdout.trim() },
  ]);
});

test.each([undefined, 8])(
  'with an attribute limit of %s, the error comes first and nothing is lost',
  (limit) => {
    const exporter = new InMemoryLogRecordExporter();
    const provider = new LoggerProvider({
      processors: [new SimpleLogRecordProcessor({ exporter })],
      logRecordLimits: limit && { attributeCountLimit: limit },
    });
    // Numeric keys are used because an object lists them before all other keys.
    const context = Object.fromEntries(Array.from({ length: 200 }, (_, index) => [index, index]));
    handle(otelHandler({ provider, limits: { items: 500 } }), new Error('x'), context);
    const [{ attributes, droppedAttributesCount }] = exporter.getFinishedLogRecords();
    expect([droppedAttributesCount, Object.keys(attributes).length]).toEqual([0, limit ?? 128]);
    expect(attributes).toMatchObject({ 'exception.message': 'x', 'errhub.unhandled': false });
    expect({ ...attributes, ...attributes['errhub.overflow'] }).toMatchObject(context);
  },
);
