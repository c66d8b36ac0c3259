import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { mockServer } from '../support/mock-server.js';
import { startDatabase } from './databases.js';
import { compile, example, launch, serve, take } from './hosts.js';

let directory;
beforeAll(async () => {
  directory = await example('recipes');
  await compile(directory);
});

async function start(name, env) {
  const webhook = await mockServer('webhook');
  const { url } = await serve(directory, [`dist/${name}.js`], { REPORTS_URL: webhook.url, ...env });
  return { webhook, url };
}

const priceReport = (path) => ({
  message: expect.stringContaining('look up price: out of stock'),
  unhandled: true,
  context: { sku: 'tea' },
  request: { url: expect.stringContaining(path) },
});

test.each(['yoga', 'apollo'])("%s reports a resolver's error, and none of the client's", async (name) => {
  const { webhook, url } = await start(name);
  for (const query of ['{', '{ nothing }', '{ price(sku: "") }', '{ price(sku: "tea") }']) {
    const request = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ query }),
    };
    expect((await (await fetch(`${url}/graphql`, request)).json()).errors).toHaveLength(1);
  }
  expect(await take(webhook, 1)).toMatchObject([priceReport('/graphql')]);
});

test("tRPC reports a procedure's error, and none of the client's", async () => {
  const { webhook, url } = await start('trpc');
  const statuses = [];
  for (const path of ['nothing', 'price?input={', 'price?input="tea"'])
    statuses.push((await fetch(`${url}/trpc/${path}`)).status);
  expect(statuses).toEqual([404, 400, 500]);
  expect(await take(webhook, 1)).toMatchObject([priceReport('/trpc/price')]);
});

test("BullMQ reports each job's last attempt", async () => {
  const [webhook, redis] = await Promise.all([mockServer('webhook'), startDatabase('redis')]);
  onTestFinished(redis.stop);
  const env = { REPORTS_URL: webhook.url, REDIS_PORT: redis.port };
  onTestFinished(launch(directory, ['dist/bullmq.js'], env).stop);
  expect(await launch(directory, ['dist/add-jobs.js'], env).ended).toEqual([0, null]);
  const contexts = (await take(webhook, 2)).map(({ context }) => context);
  expect(contexts.sort((a, b) => a.attempts - b.attempts)).toEqual([
    { queue: 'shipping', jobId: 'hopeless', attempts: 1 },
    { queue: 'shipping', jobId: 'retried', attempts: 3 },
  ]);
});

test("a pg pool callback never has an earlier request's user, and has its own user if it is bound", async () => {
  const postgres = await startDatabase('postgres');
  onTestFinished(postgres.stop);
  const env = { PGHOST: '127.0.0.1', PGPORT: postgres.port, PGUSER: 'shop', PGDATABASE: 'postgres' };
  const { webhook, url } = await start('pg', env);
  const seen = [];
  for (const path of ['ann', 'bob', 'cy?bind']) {
    await fetch(`${url}/${path}`);
    const [{ context, user, request, breadcrumbs }] = await take(webhook, 1);
    seen.push([context.asked, user?.id, request?.route, breadcrumbs?.map(({ message }) => message)]);
  }
  expect(seen).toEqual([
    ['ann', undefined, undefined, undefined],
    ['bob', undefined, undefined, undefined],
    ['cy', 'cy', '/:user', ['cy']],
  ]);
});

test('a route of @koa/router has its prefixes', async () => {
  const { webhook, url } = await start('koa-router');
  await fetch(`${url}/shops/1/orders/2`);
  expect(await take(webhook, 1)).toMatchObject([{ request: { route: '/shops/:shop/orders/:id' } }]);
});

async function runToEnd(name, count) {
  const webhook = await mockServer('webhook');
  const [code] = await launch(directory, [`dist/${name}.js`], { REPORTS_URL: webhook.url }).ended;
  return [code, await take(webhook, count)];
}

test('hapi reports an error and a Boom of 5xx, and no 404', async () => {
  const { webhook, url } = await start('hapi');
  for (const path of ['/none', '/orders/7', '/orders/late']) await fetch(url + path);
  const report = { message: 'out of stock', request: { route: '/orders/{id}' } };
  expect(await take(webhook, 2)).toMatchObject([report, report]);
});

test("a Socket.IO listener has only its own user's breadcrumbs", async () => {
  const { webhook, url } = await start('socket-io');
  onTestFinished(launch(directory, ['dist/orders.js'], { SHOP_URL: url }).stop);
  const seen = (await take(webhook, 2)).map(({ user, breadcrumbs }) => [
    user.id,
    ...breadcrumbs.map(({ message }) => message),
  ]);
  expect(seen.sort()).toEqual([
    ['ann', 'ordering ann'],
    ['bob', 'ordering bob'],
  ]);
});

test('node-cron reports a failed run', async () => {
  const webhook = await mockServer('webhook');
  onTestFinished(launch(directory, ['dist/node-cron.js'], { REPORTS_URL: webhook.url }).stop);
  expect((await take(webhook, 1))[0]).toMatchObject({ message: 'out of stock', context: { job: 'prices' } });
});

test("each job of p-queue has its own request's user", async () => {
  const [, reports] = await runToEnd('p-queue', 3);
  expect(reports.map(({ message, user }) => message.endsWith(user.id))).toEqual([true, true, true]);
});

test('Piscina tasks deliver every error that they handle, and pass a complete error to the parent', async () => {
  const [, reports] = await runToEnd('piscina', 21);
  expect(reports.filter(({ name }) => name !== 'Error')).toMatchObject([
    { name: 'RangeError', context: { id: -1 }, error: { cause: { code: 'E_PICTURE' } } },
  ]);
});

test('a command reports its error and exits with 1', async () => {
  expect(await runToEnd('command', 1)).toMatchObject([1, [{ error: { code: 'ENOENT' } }]]);
});
