// Tests the code that depends on the internals of a runtime or an SDK.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { vendorNamed } from '../handlers/vendors.js';
import { jsonLines, occurrences, run, scratch, startNode } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';

test('errhub warns once when a private member of pino is missing', async () => {
  const { stderr } = await run(`import pino from 'pino'; import { pinoHandler } from 'errhub/pino';
    const logger = pino();
    pinoHandler(logger);
    console.error('so far');
    delete logger[pino.symbols.streamSym];
    pinoHandler(logger); pinoHandler(logger);`);
  expect([stderr.startsWith('so far'), occurrences(stderr, 'this version of pino have changed')]).toEqual([
    true,
    1,
  ]);
});

test.each(['', "Error.prepareStackTrace = (error, sites) => [error, ...sites].join('\\n    at ');"])(
  'under a loader, frames are mapped once, whoever formats them (%#)',
  async (formatter) => {
    const file = join(scratch(), 'main.mts');
    writeFileSync(
      file,
      `import { toReport } from 'errhub'; ${formatter}
      function charge(): Error {
        return new Error('x');
      }
      console.log(toReport(charge()).error.stack);`,
    );
    const { stdout } = await startNode(['--enable-source-maps', '--import', 'tsx', file]).ended;
    expect(stdout).toMatch(/^Error: x\n +at charge \(.*main.mts:3:16\)/);
  },
);

test("an upload's breadcrumb belongs to the scope that started it, wherever its body ends", async () => {
  const { url } = await mockServer('webhook');
  const { stdout } = await run(`import http from 'node:http'; import { PassThrough } from 'node:stream';
    recordRequests();
    const body = new PassThrough();
    const steps = (name) => console.log(JSON.stringify({ name, steps: toReport('x').breadcrumbs?.length }));
    const answered = runWithContext({}, async () => {
      await new Promise((resolve) => body.pipe(http.request('${url}', { method: 'POST', agent: false }, (response) => resolve(response.resume()))));
      steps('first');
    });
    await new Promise((resolve) => setTimeout(resolve, 50));
    await runWithContext({}, async () => { body.end('{}'); await answered; steps('second'); });`);
  expect(jsonLines(stdout)).toEqual([{ name: 'first', steps: 1 }, { name: 'second' }]);
});

test("with two trace headers, Sentry's event stays in Sentry's trace, and a request's breadcrumb has a message", async () => {
  const [server, vendor] = [await mockServer('sentry'), vendorNamed('sentry')];
  const [theirs, other] = ['a', 'b'].map((digit) => digit.repeat(32));
  await run(`import * as Sentry from '@sentry/node'; import { sentryHandler } from 'errhub/sentry-sdk';
    import { reportErrors } from 'errhub/fetch';
    Sentry.init({ ...${JSON.stringify(vendor.credentials(server.url))}, defaultIntegrations: false, sendClientReports: false });
    const handler = sentryHandler({ sdk: Sentry });
    const headers = { 'sentry-trace': '${theirs}-${'1'.repeat(16)}', traceparent: '00-${other}-${'2'.repeat(16)}-01' };
    const $breadcrumbs = [{ type: 'http', message: 'x', data: { method: 'GET', url: 'https://a.example/b' } }];
    const answer = reportErrors(handler, () => handle(handler, 'x', { $breadcrumbs }));
    Sentry.continueTrace({ sentryTrace: headers['sentry-trace'] }, () => answer(new Request('https://a.example', { headers })));
    await flush(handler, 20_000);`);
  expect(server.accepted.map(({ payload }) => vendor.read(payload))).toMatchObject([
    { traceId: theirs, steps: ['GET https://a.example/b'] },
  ]);
});
