// Tests errors that happen after the route has returned, or after the client has disconnected.
import { EventEmitter, once } from 'node:events';
import { connect as connectHttp2, createServer } from 'node:http2';
import { connect } from 'node:net';
import { PassThrough, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { getRequestListener } from '@hono/node-server';
import { flush, wrap } from 'errhub';
import * as forExpress from 'errhub/express';
import * as forFastify from 'errhub/fastify';
import * as forHono from 'errhub/hono';
import * as forNode from 'errhub/http';
import * as forKoa from 'errhub/koa';
import express from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import Koa from 'koa';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { eventually } from '../support/eventually.js';
import { asyncRoute, FRAMEWORKS, handler, reports, serve } from './servers.js';

const messages = () => reports.map(({ message }) => message);
const withStatus = (status) => Object.assign(new Error(`${status}`), { status, statusCode: status });
const thrower = (error) => () => {
  throw error;
};
const koa = (route, options) => new Koa().use(forKoa.reportErrors(handler, options)).use(route).callback();

describe('Koa', () => {
  test('a body that cannot be serialised is reported once', async () => {
    const { post } = await serve(koa((ctx) => Object.assign(ctx, { body: { total: 5n } })));
    expect((await post('')).status).toBe(500);
    expect(reports).toMatchObject([
      { message: expect.stringContaining('BigInt'), request: { method: 'POST' } },
    ]);
  });

  test('a body stream that fails is reported once, even if an upstream server disconnected', async () => {
    const { post } = await serve(
      koa((ctx) => {
        ctx.body = new PassThrough();
        setImmediate(() => ctx.body.destroy(Object.assign(new Error('aborted'), { code: 'ECONNRESET' })));
      }),
    );
    await post('').catch(() => {});
    await eventually(() => expect(messages()).toEqual(['aborted']));
  });

  test.each([
    ['is not reported', [], ['broken']],
    ['is reported if it reaches the middleware', [forKoa.reportErrors(handler)], ['broken', 'sorry']],
  ])('an error that replaces the original error %s', async (_, outer, expected) => {
    const app = new Koa();
    const mask = (_, next) => next().catch(thrower(new Error('sorry')));
    for (const step of [...outer, mask, forKoa.reportErrors(handler), thrower(new Error('broken'))])
      app.use(step);
    await (await serve(app.callback())).post('');
    expect(messages()).toEqual(expected);
  });

  test("a flush before the response does not mistake Koa's default 404 for the final status", async () => {
    const app = new Koa()
      .use((_, next) => next().catch(() => flush(handler)))
      .use(forKoa.reportErrors(handler))
      .use(thrower(new Error('broken')));
    await (await serve(app.callback())).post('');
    expect(messages()).toEqual(['broken']);
  });
});

describe('Fastify', () => {
  async function answer(route, onError, isWatched) {
    const app = fastify();
    if (isWatched) app.register(forFastify.reportErrors(handler));
    if (onError) app.setErrorHandler(onError);
    const { status, body } = await (await serve((await app.post('/', route).ready()).routing)).post('x', '/');
    return { status, body };
  }
  const bug = () => new TypeError('bug');

  test.each([
    ['throws on a 404', withStatus(404), thrower(bug()), ['bug']],
    ['rejects on a 404', withStatus(404), () => Promise.reject(new Error('no page')), ['no page']],
    ['throws on a 500', withStatus(500), thrower(bug()), ['500', 'bug']],
    ['throws the same again', withStatus(500), (error) => thrower(error)(), ['500']],
    ['masks a 500', withStatus(500), (_, __, reply) => reply.send(new Error('sorry')), ['500']],
    ['turns a 500 into a 422', withStatus(500), (_, __, reply) => reply.send(withStatus(422)), []],
  ])('an error handler that %s', async (_, error, onError, expected) => {
    const route = () => Promise.reject(error);
    expect(await answer(route, onError, true)).toEqual(await answer(route, onError, false));
    expect(messages()).toEqual(expected);
  });

  const sendAndThrow = (_, reply) => {
    reply.send('sent');
    throw new Error('late');
  };
  test.each([
    ['throws', sendAndThrow],
    ['rejects', async (...args) => sendAndThrow(...args)],
  ])('a route that %s after responding is reported once', async (_, route) => {
    expect(await answer(route, undefined, true)).toEqual({ status: 200, body: 'sent' });
    expect(reports).toMatchObject([{ message: 'late', request: { route: '/' } }]);
  });
});

test('Express: what an error handler throws is reported by the middleware after it', async () => {
  const app = express()
    .use(thrower(new Error('broken')), forExpress.reportErrors(handler))
    .use((_, __, ___, next) => next(new Error('no error page')), forExpress.reportErrors(handler));
  await (await serve(app)).post('');
  expect(messages()).toEqual(['broken', 'no error page']);
});

test('Hono: an error handler that throws is reported, and so is the error that it was handling', async () => {
  const app = new Hono()
    .use(forHono.reportErrors(handler))
    .get('/', thrower(new Error('broken')))
    .onError((error, c) =>
      error instanceof TypeError ? c.body(null, 500) : thrower(new TypeError('bug'))(),
    );
  await app.request('/');
  expect(messages()).toEqual(['broken', 'bug']);
});

describe('a client that disconnects', () => {
  const discard = () => new Writable({ write: (_, __, done) => done() });
  const onNode = (route) => (options) => forNode.reportErrors(handler, route, options);
  const onHono = (route) => (options) =>
    getRequestListener(new Hono().use(forHono.reportErrors(handler, options)).post('*', route).fetch, {
      overrideGlobalObjects: false,
    });
  const onExpress = (route) => (options) =>
    express().use(forExpress.requestContext(), asyncRoute(route), forExpress.reportErrors(handler, options));

  /** Starts an upload, and disconnects once the server has received the request. */
  async function leave(listener, how = 'destroy') {
    const server = new EventEmitter();
    const ready = await listener;
    const { port } = await serve((request, response) => server.emit('request', ready(request, response)));
    const socket = connect(port, '127.0.0.1').on('error', () => {});
    socket.write(
      'POST /orders/1 HTTP/1.1\r\nHost: a\r\nContent-Type: text/plain\r\nContent-Length: 99\r\n\r\nhalf',
    );
    await once(server, 'request');
    await sleep(10);
    socket[how]();
  }

  const READERS = {
    'node:http': onNode(text),
    'node:http, in a pipeline': onNode((request) => pipeline(request, discard())),
    'node:http, wrapped': onNode((request) => text(request).catch((error) => thrower(wrap(error, 'read'))())),
    'express.text': (options) => FRAMEWORKS.express(String, handler, options),
    'express, by hand': onExpress(text),
    fastify: (options) => FRAMEWORKS.fastify(String, handler, options),
    koa: (options) => koa((ctx) => text(ctx.req), options),
    hono: onHono((c) => c.req.text()),
    'hono, as a stream': onHono((c) => text(c.req.raw.body)),
  };
  test.each(Object.keys(READERS).flatMap((name) => ['destroy', 'resetAndDestroy'].map((how) => [name, how])))(
    'during its upload is treated as status 499: %s, by %s',
    async (name, how) => {
      const statuses = new Set();
      await leave(READERS[name]({ shouldReport: (_, status) => statuses.add(status) && status >= 500 }), how);
      await eventually(() => expect(statuses).not.toEqual(new Set()));
      await sleep(10);
      expect([statuses, reports]).toEqual([new Set([499]), []]);
    },
  );

  test('during a download is not reported', async () => {
    const shouldReport = vi.fn((_, status) => status >= 500);
    const download = (_, response) => pipeline(new PassThrough(), response);
    await leave(onNode(download)({ shouldReport }));
    await eventually(() => expect(shouldReport).toHaveBeenCalledWith(expect.any(Error), 499));
  });

  test('is not assumed for a request that has no real socket', async () => {
    const app = fastify().register(forFastify.reportErrors(handler));
    await app.get('/', () => JSON.parse('')).inject('/');
    expect(messages()).toEqual(['Unexpected end of JSON input']);
  });

  test('over HTTP/2 is treated as status 499 too', async () => {
    const shouldReport = vi.fn((_, status) => status >= 500);
    const server = createServer(onNode((request) => pipeline(request, discard()))({ shouldReport }));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const session = connectHttp2(`http://127.0.0.1:${server.address().port}`);
    onTestFinished(() => void server.close());
    session
      .request({ ':method': 'POST' })
      .on('error', () => {})
      .write('half');
    await once(server, 'request');
    session.destroy();
    await eventually(() => expect(shouldReport).toHaveBeenCalledWith(expect.any(Error), 499));
  });

  test('does not suppress an error of the server itself', async () => {
    const reset = Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET' });
    await leave(onExpress((request) => text(request).catch(thrower(reset)))());
    await eventually(() => expect(messages()).toEqual(['read ECONNRESET']));
  });
});
