import { once } from 'node:events';
import { createServer, request as httpRequest } from 'node:http';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import { addContext, flush, handlerFunc, toReport } from 'errhub';
import * as forExpress from 'errhub/express';
import * as forFastify from 'errhub/fastify';
import * as forHono from 'errhub/hono';
import * as forNode from 'errhub/http';
import * as forKoa from 'errhub/koa';
import express from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import { HTTPException } from 'hono/http-exception';
import Koa from 'koa';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';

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
const asyncRoute = (route) =>
  express.query ? (request, response, next) => route(request, response).catch(next) : route;

/**
 * Each gives a listener that answers with `route(body)`. Without a handler, errhub is left out.
 * The program's own error handling, where there is any, turns an error that is `expected` into a 422.
 */
const FRAMEWORKS = {
  'node:http': (route, handler, options) =>
    forNode.reportErrors(
      handler,
      async (request, response) => response.end(await behindParser(request, route)),
      options,
    ),
  express(route, handler, options) {
    const app = express().set('env', 'production');
    if (handler) app.use(forExpress.requestContext());
    app.use(
      '/orders',
      express.text(),
      asyncRoute(async (request, response) => response.send(await route(request.body))),
    );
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

let reports;
const handler = handlerFunc((error, context) => reports.push(toReport(error, context)));
beforeEach(() => {
  reports = [];
  vi.spyOn(console, 'error').mockImplementation(() => {});
});

async function serve(listener) {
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

const OUTCOMES = {
  ok: () => 'fine',
  broken: () => Promise.reject(new Error('broken')),
  text: () => Promise.reject('text'),
  missing: () =>
    Promise.reject(Object.assign(new HTTPException(404, { message: 'missing' }), { statusCode: 404 })),
  expected: () => Promise.reject(Object.assign(new Error('expected'), { expected: true })),
};
const byName = (body) => OUTCOMES[body]();

describe.each(Object.entries(FRAMEWORKS))('%s', (name, create) => {
  test('100 concurrent failures each have their own request and context, and no secret', async () => {
    const shared = new Error('one object for all');
    const { post } = await serve(
      create(async (body) => {
        addContext({ body, [`only${body}`]: true });
        await sleep(Number(body) % 7);
        throw shared;
      }, handler),
    );
    const headers = { cookie: 'sid=hunter2', authorization: 'Token hunter2' };
    const answers = await Promise.all(
      Array.from({ length: 100 }, (_, id) => post(`${id}`, `/orders/${id}?api_key=hunter2`, headers)),
    );
    expect(new Set(answers.map(({ status }) => status))).toEqual(new Set([500]));
    expect([reports.length, new Set(reports.map(({ context }) => context.body)).size]).toEqual([100, 100]);
    for (const { context, request } of reports) {
      expect(context).toEqual({ body: context.body, [`only${context.body}`]: true });
      expect(`${request.method} ${request.url}`).toMatch(
        new RegExp(`^POST .*/orders/${context.body}\\?api_key=\\[redacted\\]$`),
      );
    }
    expect(JSON.stringify(reports)).not.toContain('hunter2');
  });

  test('requests on one connection, even pipelined, share nothing', async () => {
    const { port } = await serve(
      create(async (body) => {
        addContext({ [body]: true });
        throw new Error('x');
      }, handler),
    );
    const raw = (body) =>
      `POST /orders/1 HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nContent-Length: 1\r\n\r\n${body}`;
    const socket = connect(port, '127.0.0.1').resume();
    socket.write(raw('a') + raw('b'));
    await vi.waitFor(() => expect(reports).toHaveLength(2));
    socket.write(raw('c'));
    await vi.waitFor(() =>
      expect(reports.map(({ context }) => context)).toEqual([{ a: true }, { b: true }, { c: true }]),
    );
  });

  test('an error is reported although the client has left', async () => {
    let socket;
    const { port } = await serve(
      create(async () => {
        socket.destroy();
        await sleep(50);
        throw new Error('late');
      }, handler),
    );
    socket = connect(port, '127.0.0.1');
    socket.write(
      'POST /orders/1 HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nContent-Length: 1\r\n\r\nx',
    );
    await vi.waitFor(() => expect(reports).toMatchObject([{ message: 'late' }]));
  });

  if (name !== 'node:http')
    test("answers are the framework's own, and only those from 500 up are reported", async () => {
      const [plain, watched] = await Promise.all([serve(create(byName)), serve(create(byName, handler))]);
      const statuses = [];
      for (const outcome of Object.keys(OUTCOMES)) {
        const answer = await watched.post(outcome);
        expect(answer).toEqual(await plain.post(outcome));
        statuses.push(answer.status);
      }
      expect([statuses[0], statuses[1], statuses[3], statuses[4]]).toEqual([200, 500, 404, 422]);
      expect(reports.map(({ message }) => message)).toEqual(
        statuses[2] === 500 ? ['broken', 'text'] : ['broken'],
      );
    });

  test('shouldReport overrides', async () => {
    const shouldReport = vi.fn((error) => error.message === 'missing');
    const { post } = await serve(create(byName, handler, { shouldReport }));
    await post('broken');
    const { status } = await post('missing');
    expect(reports).toMatchObject([{ message: 'missing' }]);
    expect(shouldReport).toHaveBeenLastCalledWith(expect.any(Error), status);
  });
});

describe('node:http alone', () => {
  test('answers 500 with no detail, also to a synchronous throw', async () => {
    const { post } = await serve(
      forNode.reportErrors(handler, (_, response) => {
        response.setHeader('set-cookie', 'half=done');
        throw new Error('detail');
      }),
    );
    const answer = await post('');
    expect([answer.status, answer.body, answer.headers['set-cookie'], reports.length]).toEqual([
      500,
      'Internal Server Error',
      undefined,
      1,
    ]);
  });

  test('cuts off an answer that had begun', async () => {
    const { post } = await serve(
      forNode.reportErrors(handler, async (_, response) => {
        response.write('half');
        await sleep(20);
        throw new Error('late');
      }),
    );
    await expect(post('')).rejects.toThrow(/aborted/);
    expect(reports).toHaveLength(1);
  });
});

test.each([forNode, forExpress, forFastify, forKoa, forHono])(
  'a bad handler is named at set-up: %#',
  ({ reportErrors }) => {
    expect(() => reportErrors(undefined)).toThrow(/handler must be/);
  },
);

test('a flush does not miss an error whose answer is still to come', async () => {
  const app = express()
    .use(asyncRoute(OUTCOMES.broken))
    .use(forExpress.reportErrors(handler))
    .use((_, __, response, ___) => flush(handler).then(() => response.status(500).send(`${reports.length}`)));
  expect([(await (await serve(app)).post('')).body, reports.length]).toEqual(['1', 1]);
});

test('requestContext that is mounted without being called says so', async () => {
  const { post } = await serve(express().use(forExpress.requestContext));
  expect((await post('')).body).toContain('requestContext must be called');
});
