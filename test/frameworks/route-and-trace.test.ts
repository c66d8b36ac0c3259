import { handle } from 'errhub';
import * as forExpress from 'errhub/express';
import * as forFastify from 'errhub/fastify';
import * as forHono from 'errhub/hono';
import express from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import { expect, test } from 'vitest';
import { FRAMEWORKS, handler, reports, serve } from './servers.js';

const traceId = '4bf92f3577b34da6a3ce929d0e0e4736';
const spanId = '00f067aa0ba902b7';

function handleAndThrow() {
  handle(handler, new Error('handled'));
  throw new Error('thrown');
}
const routes = () => reports.splice(0).map(({ request }) => request.route);

test.each(Object.entries(FRAMEWORKS))(
  '%s: handled and thrown errors have route and trace',
  async (name, create) => {
    const { post } = await serve(create(async () => handleAndThrow(), handler));
    await post('x', '/orders/7?page=2', { traceparent: `00-${traceId}-${spanId}-01` });
    // Neither node:http nor Koa has a built-in router.
    const route = name === 'node:http' || name === 'koa' ? undefined : '/orders/:id';
    expect(reports.map(({ request, trace, unhandled }) => [request.route, trace, unhandled])).toEqual([
      [route, { traceId, spanId }, false],
      [route, { traceId, spanId }, true],
    ]);
  },
);

test.each([
  [{ 'sentry-trace': `${traceId}-${spanId}-1` }, { traceId, spanId }],
  [{ 'sentry-trace': `${traceId}-0` }, { traceId }],
  [{ traceparent: `01-${traceId}-${spanId}-00-more` }, { traceId, spanId }],
  [
    { traceparent: `00-${traceId}-${spanId}-01`, 'sentry-trace': 'b'.repeat(32) },
    { traceId, spanId },
  ],
  [{ traceparent: 'nonsense', 'sentry-trace': traceId }, { traceId }],
  [{ traceparent: `00-${traceId}-${spanId}-01-more` }, undefined],
  [{ traceparent: `ff-${traceId}-${spanId}-01` }, undefined],
  [{ traceparent: `00-${'0'.repeat(32)}-${spanId}-01` }, undefined],
  [{ traceparent: `00-${traceId}-${'0'.repeat(16)}-01` }, undefined],
  [{ traceparent: `00-${traceId.slice(1)}-${spanId}-01` }, undefined],
  [{ 'sentry-trace': `${traceId}x` }, undefined],
])('reads the trace from the headers %j', async (headers, trace) => {
  await new Hono().use(forHono.reportErrors(handler)).get('/', handleAndThrow).request('/', { headers });
  expect(reports.map((report) => report.trace)).toEqual([trace, trace]);
});

test('an Express route has the patterns of the routers and apps that it is mounted in', async () => {
  const orders = () => express.Router().post('/', handleAndThrow).post('/:id', handleAndThrow);
  const { post } = await serve(
    express()
      .use(forExpress.requestContext())
      .use('/shops', (_, __, next) => next())
      .post('/', handleAndThrow)
      .use('/shops/:shop', express.Router({ mergeParams: true }).use('/tills/:till', orders()))
      .use('/admin', express().use('/orders', orders()))
      .use('/none', handleAndThrow)
      .use('/', forExpress.reportErrors(handler)),
  );
  for (const [path, route] of [
    ['/', '/'],
    ['/admin/orders', '/admin/orders'],
    ['/admin/orders/7', '/admin/orders/:id'],
    ['/shops/1/tills/1/1', '/shops/:shop/tills/:till/:id'],
    ['/shops/shops/tills/caf%C3%A9/7', '/shops/:shop/tills/:till/:id'],
    ['/none', undefined],
  ]) {
    await post('', path);
    expect(routes()).toEqual([route, route]);
  }
});

test('a Fastify route has its prefix', async () => {
  const app = fastify().register(forFastify.reportErrors(handler));
  app.register((shop, _, done) => done(void shop.get('/:id', handleAndThrow)), { prefix: '/shops/:shop' });
  await app.inject('/shops/1/2');
  expect(routes()).toEqual(['/shops/:shop/:id', '/shops/:shop/:id']);
});

test('a Hono route has its prefix, also for an error of middleware before it', async () => {
  const shop = new Hono().use(forHono.reportErrors(handler)).get('/:id', handleAndThrow);
  const app = new Hono()
    .use(forHono.reportErrors(handler), (c, next) => (c.req.query('early') ? handleAndThrow() : next()))
    .route('/shops/:shop', shop)
    .get('*', (c) => c.text('fallback'));
  for (const path of ['/shops/1/2', '/shops/1/2?early=1']) {
    await app.request(path);
    expect(routes()).toEqual(['/shops/:shop/:id', '/shops/:shop/:id']);
  }
});
