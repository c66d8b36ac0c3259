import { once } from 'node:events';
import { createServer, type RequestListener } from 'node:http';
import type { AddressInfo } from 'node:net';

/** Serves one request on loopback, in place of `listen`, so that an example ends by itself. */
export async function visit(listener: RequestListener, path: string): Promise<void> {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const response = await fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`);
  console.log(response.status, await response.text());
  server.close().closeAllConnections();
}
