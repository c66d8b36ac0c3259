// Tests behaviour that must be the same on Node, Bun and Deno. The integration tests run this file on each.
import { expect, test } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { mockServer, webhookSource } from '../support/mock-server.js';

test("a report has the async scope, the source line, and none of the engine's own properties", async () => {
  const { stdout } = await run(`const report = await runWithContext({ job: 1 }, async () => {
      await new Promise((resolve) => setTimeout(resolve));
      return toReport(wrap(new RangeError('made here'), 'load'));
    });
    console.log(JSON.stringify({ report, text: formatReport(report, { source: true }) }));`);
  const { report, text } = JSON.parse(stdout);
  expect([report.name, report.context, report.error.props, report.error.cause.props]).toEqual([
    'RangeError',
    { job: 1 },
    undefined,
    undefined,
  ]);
  expect(text).toContain("new RangeError('made here')");
});

test.each([
  ['fetch', 'await (await fetch(url)).text();'],
  [
    'node:http',
    "const { get } = await import('node:http'); await new Promise((resolve) => get(url, (response) => resolve(response.resume())));",
  ],
])('a request by %s is a breadcrumb', async (_, request) => {
  const server = await mockServer('webhook');
  const { stderr } = await run(`import { createServer } from 'node:http';
    const server = createServer((_, response) => response.writeHead(418).end());
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    const url = 'http://127.0.0.1:' + server.address().port + '/tea';
    recordRequests();
    ${request}
    const backend = ${webhookSource(server.url)};
    handle(backend, 'x');
    await flush(backend, 20_000);
    handle(consoleHandler(), 'y');
    process.exit();`);
  expect(jsonLines(stderr)[0].breadcrumbs).toMatchObject([
    { data: { method: 'GET', url: expect.stringMatching(/:\d+\/tea$/), status: 418 } },
  ]);
});

test("the process survives a rejection with rejections: 'continue'", async () => {
  const { code, stdout, stderr } = await run(`installCrashHooks(consoleHandler(), { rejections: 'continue' });
    Promise.reject(new Error('floating'));
    setTimeout(() => console.log('lived'), 50);`);
  expect([code, stdout, jsonLines(stderr)]).toMatchObject([
    0,
    'lived\n',
    [{ message: 'floating', severity: 'error' }],
  ]);
});

test('a script ends although the service hangs, at the latest when its send times out', async () => {
  const server = await mockServer('webhook');
  server.fault = () => 'hang';
  const { code, stderr } = await run(
    `handle(${webhookSource(server.url, { sendTimeoutMs: 3500, retries: 1000 })}, 'x');`,
  );
  expect([code, stderr]).toEqual([0, expect.stringContaining('1 report unsent at exit: no response')]);
});
