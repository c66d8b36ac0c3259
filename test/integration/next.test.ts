import { readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startMockServer } from '../../examples/mock-server.js';
import { eventually } from '../support/eventually.js';
import { launchChromium } from './browser.js';
import { example, serve, take, traceId, traceparent } from './hosts.js';
import { sh } from './project.js';

const NEXT = 'node_modules/next/dist/bin/next';

let directory;
let webhook;
let server;
let browser;

async function buildAndServe() {
  server?.stop();
  await sh(directory, 'env', 'NODE_ENV=production', process.execPath, NEXT, 'build');
  const env = { REPORTS_URL: webhook.url };
  server = await serve(
    directory,
    ['--enable-source-maps', NEXT, 'start', '--hostname', '127.0.0.1'],
    env,
    () => {},
  );
}

beforeAll(async () => {
  [directory, webhook] = await Promise.all([example('next'), startMockServer('webhook')]);
  // Remove the files that an earlier run may have left.
  for (const name of ['proxy.ts', '.next']) rmSync(join(directory, name), { recursive: true, force: true });
  await buildAndServe();
  browser = await launchChromium();
});
afterAll(() => {
  server?.stop();
  return Promise.all([webhook.close(), browser?.close()]);
});

async function visit(path, init, more) {
  const headers = { traceparent, cookie: 'sid=hunter2', origin: server.url, ...more };
  const response = await fetch(server.url + path, { headers, redirect: 'manual', ...init });
  return { status: response.status, text: await response.text() };
}

/** Calls the action of a page's form, as Next's client does. */
async function submit(path, outcome) {
  const [, id] = /name="\$ACTION_ID_(\w+)"/.exec((await visit(path)).text);
  return visit(path, { method: 'POST', body: JSON.stringify([outcome]) }, { 'next-action': id });
}

/** Returns the report that has arrived since the previous call, and checks that there is only one. */
async function onlyReport() {
  const reports = await take(webhook, 1);
  expect(reports).toHaveLength(1);
  expect(JSON.stringify(reports)).not.toContain('hunter2');
  return reports[0];
}

const broken = (route, routeType) => ({
  message: 'broken',
  unhandled: true,
  context: { routeType },
  request: { route },
  trace: { traceId },
});

test("the example's page is reported with its context, and the digest that the visitor sees", async () => {
  const { status, text } = await visit('/orders/1042');
  const report = await onlyReport();
  expect(report).toMatchObject({
    message: 'out of stock',
    context: { orderId: '1042', digest: expect.stringMatching(/^\d+/) },
    error: { stack: expect.stringMatching(/^.*\n.*app\/orders\/\[id]\/page.tsx:\d+:/) },
    request: { method: 'GET', url: expect.stringMatching(/\/orders\/1042$/), route: '/orders/[id]' },
  });
  expect([status, text]).toEqual([500, expect.stringContaining(report.tags.digest)]);
});

test('the server survives a client that disconnects during an upload to an edge route', async () => {
  const upload = request(`${server.url}/edge/route/upload`, { method: 'POST' }).on('error', () => {});
  upload.write('half');
  await eventually(() => expect(server.output).toContain('an upload has begun'));
  upload.destroy();
  expect(await take(webhook, 1)).toContainEqual(
    expect.objectContaining({ severity: 'error', unhandled: true }),
  );
  expect((await visit('/edge/route/fine')).status).toBe(200);
  // Next.js may report the upload more than once. Drain those reports so that the next test does not see
  // them.
  await visit('/node/route/handled');
  await eventually(() => expect(webhook.accepted.at(-1)?.payload.message).toBe('handled'));
  await take(webhook, 0);
});

describe.each(['node', 'edge'])('on the %s runtime', (runtime) => {
  test.each([
    ['route', 'route'],
    ['page', 'render'],
  ])('a %s reports its error, but no redirect or not-found', async (kind, routeType) => {
    const statuses = [];
    for (const outcome of ['fine', 'redirect', 'missing', 'broken']) {
      statuses.push((await visit(`/${runtime}/${kind}/${outcome}`)).status);
    }
    expect(statuses).toEqual([200, 307, 404, 500]);
    expect(await onlyReport()).toMatchObject(broken(`/${runtime}/${kind}/[outcome]`, routeType));
  });

  test('a server action reports its error, but no redirect', async () => {
    expect((await submit(`/${runtime}/action`, 'redirect')).status).toBeLessThan(400);
    expect((await submit(`/${runtime}/action`, 'broken')).status).toBe(500);
    expect(await onlyReport()).toMatchObject(broken(`/${runtime}/action`, 'action'));
  });

  test('an error keeps the scope that it was thrown from', async () => {
    await visit(`/${runtime}/page/scoped`);
    expect(await onlyReport()).toMatchObject({ context: { step: 'pay' } });
  });

  test("concurrent requests never have each other's user or breadcrumbs", async () => {
    for (const wave of ['route', 'page']) {
      await Promise.all(Array.from({ length: 15 }, (_, id) => visit(`/${runtime}/${wave}/user${id}`)));
    }
    const reports = await take(webhook, 30);
    expect(
      reports.map(({ user, breadcrumbs }) => [user?.id, breadcrumbs?.map(({ message }) => message)]),
    ).toEqual(
      reports.map(({ message }) => (runtime === 'node' ? [message, [message]] : [undefined, undefined])),
    );
  });
});

test('what a route handles itself has its request, route and trace', async () => {
  await visit('/node/route/handled');
  expect(await onlyReport()).toMatchObject({
    unhandled: false,
    request: { route: '/node/route/[outcome]' },
    trace: { traceId },
  });
});

test('the recipe for after() reports its callback', async () => {
  expect((await visit('/after')).status).toBe(200);
  expect(await onlyReport()).toMatchObject({ message: 'after' });
});

test('an unhandled rejection is reported, and the server keeps running', async () => {
  await visit('/node/route/floating');
  expect(await onlyReport()).toMatchObject({
    message: 'floating',
    severity: 'error',
    request: { method: 'GET' },
  });
  expect(await visit('/node/route/fine')).toEqual({ status: 200, text: 'fine' });
});

test("in a browser, the error boundary reports a client component's error, and not the server's again", async () => {
  const page = await browser.newPage();
  for (const [path, report] of [
    ['/orders/7', { message: 'out of stock' }],
    [
      '/client',
      {
        message: 'draw cart: no such size',
        context: { sku: 'tea' },
        page: {},
        error: { cause: { stack: expect.stringContaining('app/client/page.tsx:8:') } },
      },
    ],
  ]) {
    await page.goto(server.url + path);
    await page.getByText('Something went wrong').waitFor();
    expect(await onlyReport()).toMatchObject(report);
  }
});

test('middleware.ts, on the edge, reports its error', async () => {
  expect((await visit('/middleware/broken')).status).toBe(500);
  expect(await onlyReport()).toMatchObject(broken('/proxy', 'proxy'));
});

test('proxy.ts, on Node, reports its error through a custom wrapper', { timeout: 600_000 }, async () => {
  renameSync(join(directory, 'middleware.ts'), join(directory, 'proxy.ts'));
  for (const name of ['edge', 'node']) rmSync(join(directory, 'app', name), { recursive: true });
  const file = join(directory, 'instrumentation.ts');
  const wrapper = `const inner = reportErrors(handler);
    export const onRequestError: typeof inner = (...args) => (console.log('wrapped'), inner(...args));`;
  writeFileSync(file, readFileSync(file, 'utf8').replace(/export const onRequestError.*/, wrapper));
  await buildAndServe();
  expect((await visit('/middleware/broken')).status).toBe(500);
  expect(await onlyReport()).toMatchObject(broken('/proxy', 'proxy'));
  expect(server.output).toContain('wrapped');
  expect(server.output).not.toContain('errhub: ');
});

test('Next 15 reports a page at its own line, and a redirect in middleware', {
  timeout: 600_000,
}, async () => {
  directory = await example('next', 15);
  for (const name of ['edge', 'node']) rmSync(join(directory, 'app', name), { recursive: true });
  await buildAndServe();
  expect((await visit('/orders/7')).status).toBe(500);
  expect((await onlyReport()).error.stack).toMatch(/^.*\n.*app\/orders\/\[id]\/page.tsx:\d+:/);
  expect((await visit('/middleware/redirect')).status).toBe(500);
  expect(await onlyReport()).toMatchObject({ context: { routeType: 'middleware' } });
});
