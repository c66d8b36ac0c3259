// Tests pino 8 and 9, and OpenTelemetry's logs API 0.57. The newest versions are tested in test/handlers.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { jsonLines, scratch, startNode } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { logRecordsAt } from '../support/otlp.js';
import { project } from './project.js';

let cwd;
beforeAll(async () => {
  cwd = await project('older-loggers');
});

const run = (code) => startNode(['--input-type=module', '-e', code], { cwd }).ended;

describe.each(['pino-8', 'pino-9'])('%s', (name) => {
  test.each([
    'pino.destination({ dest, sync: false, minLength: 4096 })',
    'pino.multistream([createWriteStream(dest)])',
    "pino.transport({ target: 'pino/file', options: { destination: dest }, worker: { execArgv: [] } })",
  ])('gets the whole tree under its own keys, and a crash reaches the file through %s', async (stream) => {
    const dest = join(scratch(), 'log');
    const { code } = await run(`import { createWriteStream } from 'node:fs'; import pino from '${name}';
      import { handle, installCrashHooks, wrap } from 'errhub'; import { pinoHandler } from 'errhub/pino';
      const dest = ${JSON.stringify(dest)};
      const handler = pinoHandler(pino({ messageKey: 'text', errorKey: 'fault' }, ${stream}));
      installCrashHooks(handler, { timeoutMs: 60_000 });
      for (let i = 0; i < 300; i++) handle(handler, 'earlier');
      throw wrap(new TypeError('boom'), 'load', { text: 'mine', password: 'p' });`);
    const records = jsonLines(readFileSync(dest, 'utf8'));
    expect([code, records.length]).toEqual([1, 301]);
    expect(records.at(-1)).toMatchObject({
      level: 60,
      text: 'load: boom',
      fault: { type: 'TypeError', cause: { message: 'boom' } },
      context_text: 'mine',
      password: '[redacted]',
    });
  });
});

test.each(['Batch', 'Simple'])(
  "api-logs 0.57 with the %s processor gets all of a crash's record",
  async (kind) => {
    const collector = await mockServer('webhook');
    const { code } = await run(`import { logs } from '@opentelemetry/api-logs';
    import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
    import { ${kind}LogRecordProcessor as Processor, LoggerProvider } from '@opentelemetry/sdk-logs';
    import { addBreadcrumb, installCrashHooks, wrap } from 'errhub'; import { otelHandler } from 'errhub/otel';
    installCrashHooks(otelHandler(), { timeoutMs: 60_000 });
    const provider = new LoggerProvider({ logRecordLimits: { attributeCountLimit: 10 } });
    provider.addLogRecordProcessor(new Processor(new OTLPLogExporter({ url: '${collector.url}/v1/logs' })));
    logs.setGlobalLoggerProvider(provider);
    addBreadcrumb('step');
    throw wrap(new Error('boom'), 'load', { items: [{ sku: 1 }], ids: [1, 2], mixed: [1, 'a'], last: true });`);
    expect([code, logRecordsAt(collector)]).toMatchObject([
      1,
      [
        {
          severityText: 'FATAL',
          attributes: {
            'exception.message': 'load: boom',
            'errhub.breadcrumbs': { 0: { message: 'step' } },
            items: { 0: { sku: 1 } },
            ids: [1, 2],
            'errhub.overflow': { mixed: { 0: 1, 1: 'a' }, last: true },
          },
        },
      ],
    ]);
  },
);
