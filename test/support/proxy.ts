import { once } from 'node:events';
import { createServer, request as forward } from 'node:http';
import { connect } from 'node:net';
import { whenTestFinished } from './child.js';

/**
 * Starts an HTTP proxy for one test. It connects only to loopback, on `port` if given, or else on the
 * requested port.
 */
export async function startProxy({ refuseWith, port } = {}) {
  const requests = [];
  const sockets = [];
  function note({ method, url, headers }) {
    const user = atob(headers['proxy-authorization']?.split(' ')[1] ?? '');
    requests.push({ method, target: url, user });
    return { host: '127.0.0.1', port: port ?? new URL(url.includes('//') ? url : `x://${url}`).port };
  }

  const server = createServer((request, response) => {
    const { pathname, search } = new URL(request.url);
    const options = {
      ...note(request),
      method: request.method,
      path: pathname + search,
      headers: request.headers,
    };
    request.pipe(
      forward(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))),
    );
  });
  server.on('connection', (socket) => sockets.push(socket.on('error', () => {})));
  server.on('connect', (request, socket) => {
    const address = note(request);
    if (refuseWith) return socket.end(`HTTP/1.1 ${refuseWith} No\r\n\r\n`);
    const upstream = connect(address).on('error', () => socket.destroy());
    sockets.push(upstream);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    return socket.pipe(upstream).pipe(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  whenTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}
