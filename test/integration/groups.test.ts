import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { backendSource, vendorNamed } from '../handlers/vendors.js';
import { jsonLines, run, scratch } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { logRecordsAt } from '../support/otlp.js';

const FAULTS = ['own', 'bug', 'system', 'step', 'otherStep', 'cause', 'defined', 'aggregate'];

/** For each vendor, reads the `fault` context value and the group from an event. */
const VENDORS = {
  sentry: ({ extra, contexts }) => [extra.fault, contexts.errhub.group],
  bugsnag: ({ metaData, groupingHash }) => [metaData.context.fault, groupingHash],
  rollbar: ({ custom, fingerprint }) => [custom.context.fault, fingerprint],
  airbrake: ({ params }) => [params.context.fault, params.errhub.group],
};

test('2,000 reports of eight errors form the same eight groups everywhere', {
  timeout: 600_000,
}, async () => {
  const directory = scratch();
  const collector = await mockServer('webhook');
  const servers = await Promise.all(Object.keys(VENDORS).map((name) => mockServer(name)));
  const vendors = Object.keys(VENDORS).map((name, index) =>
    backendSource(vendorNamed(name), 'credentials', servers[index].url).replace(
      'const backend',
      `const ${name}`,
    ),
  );
  const { stdout } = await run(`${vendors.join('')}
    import * as errhub from 'errhub'; import fs from 'node:fs'; import pino from 'pino'; import winston from 'winston';
    import { OTLPLogExporter } from '@opentelemetry/exporter-logs-otlp-http';
    import { BatchLogRecordProcessor, LoggerProvider } from '@opentelemetry/sdk-logs';
    import { otelHandler } from 'errhub/otel'; import { pinoHandler } from 'errhub/pino'; import { winstonHandler } from 'errhub/winston';
    import faults from '${join(import.meta.dirname, '../grouping/fixtures/faults.cjs')}';
    const file = (name) => fs.createWriteStream('${directory}/' + name);
    const exporter = new OTLPLogExporter({ url: '${collector.url}' });
    const handler = compositeHandler(
      consoleHandler({ stream: file('console') }),
      handlerWithThrottle(consoleHandler({ stream: file('throttle') }), { limit: 1, windowMs: 600_000 }),
      pinoHandler(pino(file('pino'))),
      winstonHandler(winston.createLogger({ transports: [new winston.transports.Stream({ stream: file('winston') })] })),
      otelHandler({ provider: new LoggerProvider({ processors: [new BatchLogRecordProcessor({ exporter })] }) }),
      ${Object.keys(VENDORS)},
    );
    for (let round = 0; round < 250; round++) {
      const made = faults(errhub, 'Ann' + 'abcdefg'[round % 7].repeat(round + 1));
      for (const fault of ${JSON.stringify(FAULTS)}) handle(handler, made[fault], { fault, round });
    }
    console.log(await flush(handler, 500_000));`);
  expect(stdout).toContain('true');

  const logged = (name) => jsonLines(readFileSync(join(directory, name), 'utf8'));
  const seen = {
    console: logged('console').map(({ context, group }) => [context.fault, group]),
    pino: logged('pino').map(({ fault, group }) => [fault, group]),
    winston: logged('winston').map(({ fault, group }) => [fault, group]),
    otel: logRecordsAt(collector).map(({ attributes }) => [attributes.fault, attributes['errhub.group']]),
    ...Object.fromEntries(
      Object.entries(VENDORS).map(([name, read], index) => [
        name,
        servers[index].accepted.map(({ payload }) => read(payload)),
      ]),
    ),
  };
  const distinct = (pairs) => [...new Set(pairs.map(String))].sort();
  const groups = distinct(seen.console);
  expect([groups.length, new Set(seen.console.map(([, group]) => group)).size]).toEqual([8, 8]);
  expect(new Set(logged('console').map(({ message }) => message)).size).toBeGreaterThan(1000);
  for (const [name, pairs] of Object.entries(seen))
    expect([name, pairs.length, distinct(pairs)]).toEqual([name, 2000, groups]);
  const throttled = logged('throttle');
  expect(distinct(throttled.map(({ context, group }) => [context.fault, group]))).toEqual(groups);
  expect(throttled.map(({ context }) => context.suppressed ?? 1).sort()).toEqual([
    ...Array(8).fill(1),
    ...Array(8).fill(249),
  ]);
});
