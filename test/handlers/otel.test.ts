import { otelHandler } from 'errhub/otel';
import { expect, test } from 'vitest';
import { run } from '../support/child.js';
import { standIn } from '../support/stand-in.js';

/** An OTLP value as plain data. */
function plain({ kvlistValue, arrayValue, ...scalar }) {
  if (kvlistValue) return Object.fromEntries(kvlistValue.values.map(({ key, value }) => [key, plain(value)]));
  return arrayValue ? arrayValue.values.map(plain) : Object.values(scalar)[0];
}

async function collect(code) {
  const collector = await standIn('webhook');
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
  const records = collector.accepted
    .flatMap(({ payload }) => payload.resourceLogs[0].scopeLogs[0].logRecords)
    .map((record) => ({ ...record, attributes: plain({ kvlistValue: { values: record.attributes } }) }));
  return { ...result, records };
}

test('emits a record by the conventions, tied to the active span, which fails only for an error', async () => {
  const { records, stdout } = await collect(`
    const handler = otelHandler({ provider });
    const error = wrap(Object.assign(new TypeError('bad'), { code: 'E_BAD' }), 'load', { cart: { items: [1] }, token: 't', 'exception.type': 'mine' });
    console.log(JSON.stringify(['error', 'warning'].map(($severity) => trace.getTracer('t').startActiveSpan('work', (span) => {
      handle(handler, error, { $severity, $user: { id: 7 } });
      return { ...span.spanContext(), status: span.status };
    }))));
    await Promise.race([flush(handler), flush(handler)]);
    process.exit();`);
  const [failed, warned] = JSON.parse(stdout);
  expect([failed.status, warned.status]).toEqual([{ code: 2, message: 'load: bad' }, { code: 0 }]);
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
])("a crash's record gets out with %s, however many attributes it has", async (_, setUp) => {
  const { code, records } = await collect(`${setUp} installCrashHooks(handler);
    throw wrap('boom', 'x', Object.fromEntries(Array.from({ length: 200 }, (_, i) => ['k' + i, i])));`);
  expect([code, records]).toMatchObject([
    1,
    [{ severityText: 'FATAL', attributes: { 'errhub.unhandled': true, 'exception.message': 'x: boom' } }],
  ]);
});

test.each([{ logger: {} }, { provider: {} }])('names the bad option in %o', (options) => {
  expect(() => otelHandler(options)).toThrow(Object.keys(options)[0]);
});

test("a crash's record gets past a full queue", async () => {
  const { records } =
    await collect(`const handler = otelHandler({ provider }); installCrashHooks(handler, { timeoutMs: 20_000 });
    for (let i = 0; i < 3000; i++) handle(handler, 'earlier');
    throw new Error('boom');`);
  expect(records.filter(({ severityText }) => severityText === 'FATAL')).toHaveLength(1);
});

test('without a provider, the loss is announced and flush is false', async () => {
  const { stdout, stderr } = await collect(
    "const handler = otelHandler(); handle(handler, 'x'); console.log(String(await flush(handler)));",
  );
  expect([stdout, stderr]).toEqual(['false\n', expect.stringContaining('no OpenTelemetry LoggerProvider')]);
});
