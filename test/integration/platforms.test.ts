// Checks the platform log formats against the platforms' own npm packages. The real services are not used.
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { startNode } from '../support/child.js';
import { compile } from '../support/compile.js';
import { mockServer } from '../support/mock-server.js';
import { CONTEXT, failure, lineOf, spanId, traceId } from '../support/platform-lines.js';
import { project } from './project.js';

let directory;
let require;
beforeAll(async () => {
  directory = await project('platforms');
  require = createRequire(join(directory, 'package.json'));
});

const leavesOf = (value, path = []) =>
  typeof value === 'object' && !Array.isArray(value)
    ? Object.entries(value).flatMap(([key, item]) => leavesOf(item, [...path, key]))
    : [[path.join('.'), value]];

test("each field of an ECS line matches Elastic's schema or is one of three errhub strings, whatever the context", () => {
  const { EcsFlat } = require('@elastic/ecs');
  const contexts = [
    CONTEXT,
    { service: { a: 1 }, orderId: 'x', $user: { id: 'u' } },
    { service: 5, orderId: [{}], error: 1, $tags: { 'a.b': 1 } },
  ];
  for (const context of contexts) {
    const leaves = leavesOf(lineOf('ecs', failure(), context));
    expect(leaves.filter(([name]) => !EcsFlat[name]).map(([name]) => name)).toEqual([
      'errhub.id',
      'errhub.group',
      'errhub.report',
    ]);
    for (const [name, value] of leaves) {
      expect(EcsFlat[name]?.type ?? 'keyword').toMatch(/keyword|text|wildcard|date/);
      expect([value].flat().every((item) => typeof item === 'string')).toBe(true);
    }
  }
  expect(lineOf('ecs')['ecs.version']).toBe(require('@elastic/ecs-helpers').version);
});

test("a Google line has the fields that Google's own libraries would write", () => {
  const line = lineOf('google');
  const { Entry } = require('@google-cloud/logging');
  const metadata = {
    severity: 'ERROR',
    insertId: line.errhub.id,
    trace: traceId,
    spanId,
    labels: { errhub_group: line.errhub.group },
  };
  const { timestamp, ...entry } = JSON.parse(
    JSON.stringify(new Entry(metadata, line.message).toStructuredJSON()),
  );
  expect(line).toMatchObject(entry);

  const { ErrorMessage } = require('@google-cloud/error-reporting/build/src/classes/error-message.js');
  const { serviceContext, context } = new ErrorMessage()
    .setServiceContext('shop')
    .setUser('7')
    .setHttpMethod('POST')
    .setUrl('http://shop.example/orders/7')
    .setUserAgent('curl');
  expect({ serviceContext, context }).toMatchObject({
    serviceContext: line.serviceContext,
    context: line.context,
  });
});

test("a Datadog line has the types of Datadog's own log event", async () => {
  const lines = ['fatal', 'error', 'warning', 'info', 'debug'].map(($severity) => {
    const { status, service, message, error, usr } = lineOf('datadog', failure(), { ...CONTEXT, $severity });
    return { status, service, message, error, usr };
  });
  const source = `import type { LogsEvent } from '@datadog/browser-logs';
    export const lines: Required<Pick<LogsEvent, 'status' | 'service' | 'message' | 'error' | 'usr'>>[] = ${JSON.stringify(lines)};`;
  writeFileSync(join(directory, 'datadog.ts'), source);
  expect(
    await compile([join(directory, 'datadog.ts')], {
      flags: ['--module', 'preserve', '--skipLibCheck', '--lib', 'es2022,dom'],
    }),
  ).toBe('');
});

test('under dd-trace, a Datadog line has the ids of the active span', async () => {
  const agent = await mockServer('webhook');
  const env = {
    DD_TRACE_AGENT_URL: agent.url,
    DD_INSTRUMENTATION_TELEMETRY_ENABLED: 'false',
    DD_REMOTE_CONFIGURATION_ENABLED: 'false',
    DD_CRASHTRACKING_ENABLED: 'false',
    DD_TRACE_STARTUP_LOGS: 'false',
    DD_VERSION: '1.4.0',
  };
  const code = `const tracer = require('dd-trace').init();
    tracer.trace('checkout', (span) => {
      require('errhub').handle(require('errhub/console').consoleHandler({ format: 'datadog' }), new Error('x'));
      console.log(JSON.stringify({ trace_id: span.context().toTraceId(true), span_id: span.context().toSpanId() }));
    });`;
  const { stdout, stderr } = await startNode(['-e', code], { cwd: directory, env }).ended;
  expect(JSON.parse(stderr)).toMatchObject({ dd: JSON.parse(stdout), version: '1.4.0' });
});
