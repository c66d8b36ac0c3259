import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { addContext, flush, TestHandler } from 'errhub';
import * as forExpress from 'errhub/express';
import * as forFastify from 'errhub/fastify';
import * as forHono from 'errhub/hono';
import * as forNode from 'errhub/http';
import * as forKoa from 'errhub/koa';
import express from 'express';
import { HTTPException } from 'hono/http-exception';
import { describe, expect, test, vi } from 'vitest';
import { eventually } from '../support/eventually.js';

import { asyncRoute, FRAMEWORKS, handler, reports, serve } from './servers.js';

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
    await eventually(() => expect(reports).toHaveLength(2));
    socket.write(raw('c'));
    await eventually(() =>
      expect(reports.map(({ context }) => context)).toEqual([{ a: true }, { b: true }, { c: true }]),
    );
  });

  test('an error is reported even if the client has disconnected', async () => {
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
    await eventually(() => expect(reports).toMatchObject([{ message: 'late' }]));
  });

  if (name !== 'node:http')
    test('responses are unchanged, and only errors with a status of 500 or above are reported', async () => {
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

  test('shouldReport overrides which errors are reported', async () => {
    const shouldReport = vi.fn((error) => error.message === 'missing');
    const { post } = await serve(create(byName, handler, { shouldReport }));
    await post('broken');
    const { status } = await post('missing');
    expect(reports).toMatchObject([{ message: 'missing' }]);
    expect(shouldReport).toHaveBeenLastCalledWith(expect.any(Error), status);
  });
});

describe('node:http without a framework', () => {
  test('responds with 500 and no details, also after a synchronous throw', async () => {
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

  test('aborts a response that has already started', async () => {
    const { post } = await serve(
      forNode.reportErrors(handler, async (request, response) => {
        // Read the request body first. Otherwise the connection is reset, and the reset can reach the client
        // before the partial response.
        await request.toArray();
        await new Promise((resolve) => response.write('half', resolve));
        throw new Error('late');
      }),
    );
    await expect(post('')).rejects.toThrow(/aborted/);
    expect(reports).toHaveLength(1);
  });
});

test.each([forNode, forExpress, forFastify, forKoa, forHono])(
  'an invalid handler is rejected at set-up: %#',
  ({ reportErrors }) => {
    expect(() => reportErrors(undefined)).toThrow(/handler must be/);
  },
);

test('a flush includes an error whose response has not been sent yet', async () => {
  const app = express()
    .use(asyncRoute(OUTCOMES.broken))
    .use(forExpress.reportErrors(handler))
    .use((_, __, response, ___) => flush(handler).then(() => response.status(500).send(`${reports.length}`)));
  expect([(await (await serve(app)).post('')).body, reports.length]).toEqual(['1', 1]);
});

test('flushing a different handler does not report an error before its response status is known', async () => {
  const app = express()
    .use(asyncRoute(OUTCOMES.broken))
    .use(forExpress.reportErrors(handler))
    .use((_, __, response, ___) => flush(new TestHandler()).then(() => response.sendStatus(404)));
  expect([(await (await serve(app)).post('')).body, reports]).toEqual(['Not Found', []]);
});

test('mounting requestContext without calling it fails with a clear message', async () => {
  const { post } = await serve(express().use(forExpress.requestContext));
  expect((await post('')).body).toContain('requestContext must be called');
});
