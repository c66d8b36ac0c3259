// One app in each framework, and a client for it.
import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import { handlerFunc, toReport } from 'errhub';
import * as forExpress from 'errhub/express';
import * as forFastify from 'errhub/fastify';
import * as forHono from 'errhub/hono';
import * as forNode from 'errhub/http';
import * as forKoa from 'errhub/koa';
import express from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { beforeEach, onTestFinished, vi } from 'vitest';

/** A body parser of the old kind, which goes on from the stream's events. */
function parse(request, next) {
  let body = '';
  request.on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', () => next(body));
}
const behindParser = (request, route) =>
  new Promise((resolve) => parse(request, (body) => resolve(route(body))));

/** Only Express 5 passes on a route's rejection by itself. CI runs these tests on 4 too. */
export const asyncRoute = (route) =>
  express.query ? (request, response, next) => route(request, response).catch(next) : route;

/**
 * Each gives a listener that answers with `route(body)`. Without a handler, errhub is left out.
 * The program's own error handling, where there is any, turns an error that is `expected` into a 422.
 */
export const FRAMEWORKS = {
  'node:http': (route, handler, options) =>
    forNode.reportErrors(
      handler,
      async (request, response) => response.end(await behindParser(request, route)),
      options,
    ),
  express(route, handler, options) {
    const app = express().set('env', 'production');
    if (handler) app.use(forExpress.requestContext());
    const orders = express.Router().post(
      '/:id',
      asyncRoute(async (request, response) => response.send(await route(request.body))),
    );
    app.use('/orders', express.text(), orders);
    if (handler) {
      app.use(forExpress.reportErrors(handler, options), forExpress.reportErrors(handler, options));
    }
    return app.use((error, _, response, next) => (error.expected ? response.sendStatus(422) : next(error)));
  },
  async fastify(route, handler, options) {
    const app = fastify();
    if (handler) app.register(forFastify.reportErrors(handler, options));
    app.setErrorHandler((error, _, reply) => (error.expected ? reply.code(422).send() : reply.send(error)));
    app.register((nested, _, done) => {
      nested.post('/orders/:id', async (request) => route(request.body));
      done();
    });
    await app.ready();
    return app.routing;
  },
  koa(route, handler, options) {
    const app = new Koa();
    app.use((ctx, next) =>
      next().catch((error) => (error.expected ? Object.assign(ctx, { status: 422 }) : Promise.reject(error))),
    );
    if (handler) app.use(forKoa.reportErrors(handler, options));
    app.use(async (ctx) => Object.assign(ctx, { body: await behindParser(ctx.req, route) }));
    return app.callback();
  },
  hono(route, handler, options) {
    const app = new Hono();
    if (handler) app.use(forHono.reportErrors(handler, options));
    app.post('/orders/:id', async (c) => c.text(await route(await c.req.text())));
    app.onError((error, c) =>
      error.expected ? c.body(null, 422) : (error.getResponse?.() ?? c.text('failed', 500)),
    );
    return getRequestListener(app.fetch, { overrideGlobalObjects: false });
  },
};

/** What `handler` has been given in the present test. */
export const reports = [];
export const handler = handlerFunc((error, context) => reports.push(toReport(error, context)));
beforeEach(() => {
  reports.length = 0;
  vi.spyOn(console, 'error').mockImplementation(() => {});
});

export async function serve(listener) {
  const server = createServer(await listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const { port } = server.address();

  /** The body follows the headers after a pause, so that it arrives in the socket's async context. */
  async function post(body, path = '/orders/1', headers = {}) {
    const request = httpRequest({
      host: '127.0.0.1',
      port,
      path,
      method: 'POST',
      headers: { 'content-type': 'text/plain', ...headers },
    });
    const responded = once(request, 'response');
    // A failure after the answer has begun shows in its body.
    request.on('error', () => {});
    request.flushHeaders();
    await sleep(5);
    request.end(body);
    const [response] = await responded;
    return {
      status: response.statusCode,
      headers: { ...response.headers, date: '' },
      body: await text(response),
    };
  }
  return { port, post };
}
