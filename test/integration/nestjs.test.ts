import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';
import { compile, example, launch, serve, take, traceId, traceparent } from './hosts.js';

let directory;
beforeAll(async () => {
  directory = await example('nestjs');
  await compile(directory);
});

test('the example reports its error', async () => {
  const webhook = await mockServer('webhook');
  const { url } = await serve(directory, ['dist/main.js'], { REPORTS_URL: webhook.url });
  expect((await fetch(`${url}/orders/1042`)).status).toBe(500);
  expect(await take(webhook, 1)).toMatchObject([
    { message: 'out of stock', context: { orderId: '1042' }, request: { route: '/orders/:id' } },
  ]);
});

test("queued reports go out although Nest's shutdown hooks raise the signal again", async () => {
  const program = launch(directory, ['dist/shutdown.js']);
  expect([await program.ended, program.output.match(/^sent /gm)?.length]).toEqual([[null, 'SIGTERM'], 20]);
});

async function post({ url }, fail, id = fail, body = '{}') {
  const headers = { 'x-fail': fail, 'x-user': id, 'content-type': 'application/json', traceparent };
  const response = await fetch(`${url}/api/orders/${id}`, { method: 'POST', headers, body });
  return [response.status, { ...Object.fromEntries(response.headers), date: '' }, await response.text()];
}

const UNREPORTED = ['nowhere', 'forbidden', 'declined'];
const REPORTED = [
  'middleware',
  'guard',
  'interceptor',
  'pipe',
  'controller',
  'gateway',
  'unlucky',
  'text',
  'handled',
];

describe.each(['express', 'fastify'])('on %s', (adapter) => {
  test.each(['no filter', 'filter'])(
    "an error in each layer is reported once, and Nest's response is unchanged: %s",
    async (filter) => {
      const webhook = await mockServer('webhook');
      const start = (...args) =>
        serve(directory, ['dist/layers.js', adapter, filter, ...args], { REPORTS_URL: webhook.url });
      const [plain, watched] = await Promise.all([start(), start('errhub')]);

      const requests = [
        ['', 'no/route'],
        ['', '1', '{ no JSON'],
        ...[...UNREPORTED, ...REPORTED].map((fail) => [fail]),
      ];
      for (const request of requests)
        expect(await post(watched, ...request)).toEqual(await post(plain, ...request));

      // The app without the errhub integration also calls `handle`. Its report has no request, and is
      // ignored.
      const reports = (await take(webhook, REPORTED.length + 1)).filter(({ request }) => request);
      expect(reports.map(({ message }) => message).sort()).toEqual(REPORTED.toSorted());
      for (const { message, ...report } of reports) {
        expect(report).toMatchObject({
          unhandled: message !== 'handled',
          user: { id: message },
          request: { method: 'POST', url: expect.stringContaining(`/api/orders/${message}`) },
          trace: { traceId },
        });
        if (message !== 'middleware') expect(report.request.route).toBe('/api/orders/:id');
      }
      await eventually(() => expect(watched.output).toContain('call it before app.listen()'));
    },
  );

  test('concurrent requests have only their own user and breadcrumbs', async () => {
    const webhook = await mockServer('webhook');
    const server = await serve(directory, ['dist/layers.js', adapter, 'errhub'], {
      REPORTS_URL: webhook.url,
    });
    for (const wave of 'abc')
      await Promise.all(Array.from({ length: 20 }, (_, id) => post(server, 'controller', wave + id)));
    const reports = await take(webhook, 60);
    expect(new Set(reports.map(({ user }) => user.id)).size).toBe(60);
    for (const { user, request, breadcrumbs } of reports) {
      expect([request.url.split('/').at(-1), breadcrumbs]).toMatchObject([user.id, [{ message: user.id }]]);
    }
  });
});

describe.each([10, 11, 12])('Nest %i', (major) => {
  let directory;
  beforeAll(async () => {
    directory = await example('nestjs', major < 12 && major);
    await compile(directory);
  });

  test.each(['express', 'fastify'])("reports a controller's error on %s", async (adapter) => {
    const webhook = await mockServer('webhook');
    const { url } = await serve(directory, ['dist/layers.js', adapter, 'errhub'], {
      REPORTS_URL: webhook.url,
    });
    const headers = { 'x-fail': 'controller', 'x-user': 'ann' };
    expect((await fetch(`${url}/api/orders/7`, { method: 'POST', headers })).status).toBe(500);
    expect(await take(webhook, 1)).toMatchObject([
      { user: { id: 'ann' }, request: { route: '/api/orders/:id' } },
    ]);
  });

  test('reports scheduled methods and listeners, each with its own breadcrumbs, and still logs them', async () => {
    const webhook = await mockServer('webhook');
    const program = launch(directory, ['dist/jobs.js'], { REPORTS_URL: webhook.url });
    onTestFinished(program.stop);
    const reports = (await take(webhook, 3)).sort((a, b) => a.message.localeCompare(b.message));
    expect(reports).toMatchObject([
      {
        message: 'no prices for tea',
        context: { job: 'Shop.nightly' },
        breadcrumbs: [{ message: 'nightly' }],
      },
      { message: 'no tea for ann', context: { listener: 'Shop.ship' }, breadcrumbs: [{ message: 'ann' }] },
      { message: 'no tea for bob', unhandled: true, breadcrumbs: [{ message: 'bob' }] },
    ]);
    await eventually(() => expect(program.output).toMatch(/\[Scheduler].*no prices for tea/));
    expect(program.output).toMatch(/\[Event].*no tea for ann/);
    expect(program.output).not.toContain('errhub: ');
  });

  test('reports a provider that fails, and exits with 1', async () => {
    const webhook = await mockServer('webhook');
    const program = launch(directory, ['dist/jobs.js', 'broken'], { REPORTS_URL: webhook.url });
    expect([await program.ended, await take(webhook, 1)]).toMatchObject([
      [1, null],
      [{ message: 'no database' }],
    ]);
  });
});
