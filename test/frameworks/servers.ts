// The same test app in each framework, and an HTTP client for it.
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

/** An old-style body parser, which calls `next` from the request stream's events. */
function parse(request, next) {
  let body = '';
  request.on('data', (chunk) => {
    body += chunk;
  });
  request.on('end', () => next(body));
}
const behindParser = (request, route) =>
  new Promise((resolve) => parse(request, (body) => resolve(route(body))));

/**
 * Passes an async route's rejection to `next` on Express 4, which CI also tests. Express 5 does this itself.
 */
export const asyncRoute = (route) =>
  express.query ? (request, response, next) => route(request, response).catch(next) : route;

/**
 * Each function returns a request listener that responds with `route(body)`. Without a handler, the app does
 * not use errhub.
 * The app's own error handler, if it has one, turns an error marked `expected` into a 422.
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

/** The reports that `handler` has received in the current test. */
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

  /**
   * Sends the body shortly after the headers, so that the server receives it in the socket's async context.
   */
  async function post(body, path = '/orders/1', headers = {}) {
    const request = httpRequest({
      host: '127.0.0.1',
      port,
      path,
      method: 'POST',
      headers: { 'content-type': 'text/plain', ...headers },
    });
    const responded = once(request, 'response');
    // Ignore request errors here. A failure after the response has started is seen when its body is read.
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
