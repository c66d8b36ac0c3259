import { AsyncResource } from 'node:async_hooks';
import { execFile } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { addBreadcrumb, addContext, handle, runWithContext } from 'errhub';
import { requestContext } from 'errhub/express';
import express from 'express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { FRAMEWORKS, handler, reports, serve } from './servers.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

/**
 * Imitates a database pool with one connection, which the first query opens. Returns the `query` function.
 */
async function pool() {
  const server = createServer((socket) => socket.pipe(socket)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const callbacks = [];
  let socket;
  onTestFinished(() => void [socket?.destroy(), server.close()]);
  return (callback) => {
    if (!socket) {
      socket = connect(server.address().port, '127.0.0.1');
      createInterface(socket).on('line', () => callbacks.shift()());
    }
    callbacks.push(callback);
    socket.write('query\n');
  };
}

const whose = ({ message, user, request, breadcrumbs }) => [
  message,
  user?.id,
  request?.url.split('/').at(-1),
  breadcrumbs?.map(({ message }) => message).join(),
];

function signIn(user) {
  addContext({ $user: { id: user } });
  addBreadcrumb(user);
}

describe.each(Object.entries(FRAMEWORKS))('%s', (_, create) => {
  test('batches of requests on keep-alive connections have only their own breadcrumbs', async () => {
    const { post } = await serve(
      create(async (user) => {
        signIn(user);
        await sleep(user.length % 3);
        addBreadcrumb(user);
        throw new Error(user);
      }, handler),
    );
    addBreadcrumb('of the process');
    for (const wave of ['a', 'bb', 'ccc']) {
      await Promise.all(Array.from({ length: 12 }, (_, id) => post(wave + id, `/orders/${wave + id}`)));
    }
    expect(reports).toHaveLength(36);
    expect(reports.map(whose)).toEqual(reports.map(({ message: id }) => [id, id, id, `${id},${id}`]));
  });

  test("a pooled connection's callback has no request context, unless it is bound with AsyncResource", async () => {
    const query = await pool();
    const steps = new EventEmitter();
    const { post } = await serve(
      create(async (user) => {
        signIn(user);
        const bind = user === 'bound' ? AsyncResource.bind : (callback) => callback;
        await new Promise((resolve) =>
          query(
            bind(() => {
              if (user !== 'first') handle(handler, new Error(user));
              signIn(`late ${user}`);
              resolve();
            }),
          ),
        );
        if (user !== 'first') return 'done';
        steps.emit('opened');
        await once(steps, 'finish');
        handle(handler, new Error(user));
        return 'done';
      }, handler),
    );
    const first = post('first', '/orders/first');
    await once(steps, 'opened');
    await post('during', '/orders/during');
    steps.emit('finish');
    await first;
    for (const user of ['after', 'bound']) await post(user, `/orders/${user}`);
    expect(reports.map(whose)).toEqual([
      ['during', undefined, undefined, undefined],
      ['first', 'first', 'first', 'first'],
      ['after', undefined, undefined, undefined],
      ['bound', 'bound', 'bound', 'bound'],
    ]);
  });

  test('a timer that outlives its request keeps the context, but lets the request be garbage-collected', async () => {
    let request;
    let timer;
    const listener = await create(async (user) => {
      signIn(user);
      timer = setInterval(() => request.deref() || handle(handler, new Error('late')), 20);
      return 'done';
    }, handler);
    onTestFinished(() => clearInterval(timer));
    const { post } = await serve((incoming, response) => {
      request = new WeakRef(incoming);
      listener(incoming, response);
    });
    await post('ann', '/orders/7', { connection: 'close', 'sentry-trace': 'a'.repeat(32) });
    await eventually(() => {
      collectGarbage();
      expect(reports).not.toEqual([]);
    });
    expect(whose(reports[0])).toEqual(['late', 'ann', '7', 'ann']);
    expect(reports[0]).toMatchObject({ request: { method: 'POST' }, trace: { traceId: 'a'.repeat(32) } });
  });
});

test("a pooled connection's callback keeps scopes without a user or request, and scopes that start in it", async () => {
  const query = await pool();
  await runWithContext({ service: 'shop' }, () =>
    runWithContext({ $user: { id: 'ann' }, cart: 1 }, async () => {
      await new Promise((resolve) => query(() => resolve(handle(handler, new Error('x')))));
      const inOwnScope = () =>
        runWithContext({ $user: { id: 'bob' } }, () => handle(handler, new Error('x')));
      await new Promise((resolve) => query(() => resolve(inOwnScope())));
    }),
  );
  expect(reports.map(({ user, context }) => [user?.id, context])).toEqual([
    [undefined, { service: 'shop' }],
    ['bob', { service: 'shop' }],
  ]);
});

test("a child process's output belongs to the scope that started it", async () => {
  await runWithContext({ $user: { id: 'ann' } }, () => {
    const { stdout } = execFile('echo', ['x']);
    return once(
      stdout.on('data', () => handle(handler, new Error('x'))),
      'close',
    );
  });
  expect(reports).toMatchObject([{ user: { id: 'ann' } }]);
});

describe.each([
  ['http', http],
  ['https', https],
])('the callbacks of %s.get', (_, client) => {
  // A pre-shared key lets the test use TLS without a certificate.
  const psk = Buffer.alloc(16);
  const tls = { ciphers: 'PSK', maxVersion: 'TLSv1.2', checkServerIdentity() {} };

  /**
   * Starts a server. Returns a function that sends a request as `user`, and reports an error on each of the
   * request's `events`.
   */
  async function upstream(agentOptions) {
    const server = client.createServer({ ...tls, pskCallback: () => psk }, ({ url, socket }, response) =>
      url === '/junk' ? socket.end('junk') : response.end(),
    );
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const agent = new client.Agent({ ...tls, ...agentOptions, pskCallback: () => ({ psk, identity: 'a' }) });
    onTestFinished(() => void [agent.destroy(), server.close()]);
    return (user, path, events) =>
      runWithContext({ $user: { id: user } }, () => {
        const request = client.get({ host: '127.0.0.1', port: server.address().port, path, agent });
        request.on('response', (response) => response.resume()).on('error', () => {});
        for (const event of events) request.on(event, () => handle(handler, new Error(user)));
        return new Promise((resolve) => request.on('close', resolve));
      });
  }

  test('keep the scope of the code that sent the request', async () => {
    const get = await upstream();
    await get('ann', '/junk', ['error', 'close']);
    expect(reports).toMatchObject([{ user: { id: 'ann' } }, { user: { id: 'ann' } }]);
  });

  test.each(['idle', 'busy'])('never get the earlier user of a connection that was %s', async (state) => {
    const get = await upstream({ keepAlive: true, maxSockets: state === 'busy' ? 1 : Infinity });
    const first = get('ann', '/', []);
    if (state === 'idle') await first.then(() => sleep(0));
    await get('bob', '/junk', ['error', 'close']);
    expect(reports.map(({ user }) => user?.id)).toEqual(['bob', client === http ? 'bob' : undefined]);
  });
});

test('mounting requestContext again restores the scope after middleware that continues from a pool callback', async () => {
  const query = await pool();
  const app = express()
    .use(requestContext(), (_, __, next) => query(next), requestContext())
    .post('/:user', ({ params }, response) => {
      signIn(params.user);
      setImmediate(() => response.end(handle(handler, new Error(params.user))));
    });
  const { post } = await serve(app);
  for (const user of ['ann', 'bob']) await post('', `/${user}`);
  expect(reports.map(whose)).toEqual([Array(4).fill('ann'), Array(4).fill('bob')]);
});
