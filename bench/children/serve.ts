// Prints the microseconds that a server takes for a request that succeeds. Each variant has a process of
// its own, because on Node 20 the first use of AsyncLocalStorage slows down every promise in it.
import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { noopHandler } from 'errhub';
import * as forExpress from 'errhub/express';
import * as forFastify from 'errhub/fastify';
import * as forHono from 'errhub/hono';
import * as forNode from 'errhub/http';
import * as forKoa from 'errhub/koa';

const [framework = '', way] = process.argv.slice(2);
const watched = way === 'errhub';

// Sentry instruments a framework as it is loaded. These are its defaults, so it records no traces.
if (way === 'sentry')
  (await import('@sentry/node')).init({ dsn: 'http://key@127.0.0.1:1/1', sendClientReports: false });
const { default: express } = await import('express');
const { default: fastify } = await import('fastify');
const { default: Koa } = await import('koa');
const { Hono } = await import('hono');
const { getRequestListener } = await import('@hono/node-server');

const APPS: Record<string, () => RequestListener | Promise<RequestListener>> = {
  http() {
    const listener: RequestListener = (_, response) => response.end('fine');
    return watched ? forNode.reportErrors(noopHandler, listener) : listener;
  },
  express() {
    const app = express();
    if (watched) app.use(forExpress.requestContext());
    app.get('/', (_, response) => response.send('fine'));
    return watched ? app.use(forExpress.reportErrors(noopHandler)) : app;
  },
  async fastify() {
    const app = fastify();
    if (watched) app.register(forFastify.reportErrors(noopHandler));
    await app.get('/', async () => 'fine').ready();
    return app.routing;
  },
  koa() {
    const app = new Koa();
    if (watched) app.use(forKoa.reportErrors(noopHandler));
    return app.use((ctx) => Object.assign(ctx, { body: 'fine' })).callback();
  },
  hono() {
    const app = new Hono();
    if (watched) app.use(forHono.reportErrors(noopHandler));
    return getRequestListener(app.get('/', (c) => c.text('fine')).fetch);
  },
};

const server = createServer(await APPS[framework]?.()).listen(0, '127.0.0.1');
await once(server, 'listening');
const socket = connect((server.address() as AddressInfo).port, '127.0.0.1');

/** One request after another on a bare socket, so that the client adds little. */
function requests(count: number): Promise<number> {
  const start = performance.now();
  const send = (): unknown => socket.write('GET / HTTP/1.1\r\nHost: shop\r\n\r\n');
  let left = count;
  return new Promise((resolve) => {
    socket.removeAllListeners('data').on('data', (chunk) => {
      if (!chunk.includes('fine')) return;
      if (--left > 0) send();
      else resolve(((performance.now() - start) * 1000) / count);
    });
    send();
  });
}

await requests(5000);
console.log(JSON.stringify(await requests(10_000)));
process.exit();
