// A loopback server that takes the place of a vendor, so that the real SDKs can run without an account.
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { airbrake, errbit } from './mock-server/airbrake.js';
import { bugsnag } from './mock-server/bugsnag.js';
import type { Payload, Protocol } from './mock-server/protocol.js';
import { rollbar } from './mock-server/rollbar.js';
import { sentry } from './mock-server/sentry.js';

const webhook: Protocol = { parse: JSON.parse, idOf: (report) => report.id, accept: () => [200, {}] };
const PROTOCOLS = { sentry, bugsnag, rollbar, airbrake, errbit, webhook };

export type Vendor = keyof typeof PROTOCOLS;

/** One request that came in. */
export interface Arrival {
  url: string;
  headers: IncomingHttpHeaders;
  text: string;
  /** The Sentry event, Bugsnag event, Rollbar `data`, Airbrake notice or plain JSON in it. */
  payload: Payload;
  /** The id of the errhub report in it. */
  id: string | undefined;
  at: number;
}

/** A way to answer other than by accepting. */
export type Fault = 'hang' | 'reset' | { status: number; headers?: Record<string, string>; body?: unknown };

export interface MockServer {
  url: string;
  /** Every request, and those of them that were accepted, with as much of their payload as the service stores. */
  arrivals: Arrival[];
  accepted: Arrival[];
  sockets: { open: number; total: number };
  /** Decides each answer. By default it is the service's. */
  fault: (arrival: Arrival) => Fault | undefined;
  close(): Promise<void>;
}

export async function startMockServer(vendor: Vendor): Promise<MockServer> {
  const protocol: Protocol = PROTOCOLS[vendor];
  const server = createServer(async (request, response) => {
    const { url = '', headers } = request;
    try {
      const body = await buffer(request);
      const text = (headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body).toString();
      const payload = protocol.parse(text);
      answer({ url, headers, text, payload, id: protocol.idOf(payload), at: Date.now() }, response);
    } catch {
      response.writeHead(400).end();
    }
  });

  function answer(arrival: Arrival, response: ServerResponse): void {
    const { text, payload } = arrival;
    mockServer.arrivals.push(arrival);
    const refusal = protocol.refusal?.(text, payload);
    const fault = mockServer.fault(arrival) ?? (refusal ? { status: refusal } : undefined);
    if (fault === 'reset') response.socket?.resetAndDestroy();
    if (typeof fault === 'string') return;
    const kept = !fault && (protocol.keep ? protocol.keep(structuredClone(payload), text) : payload);
    if (kept) mockServer.accepted.push({ ...arrival, payload: kept });
    const [status, body] = fault
      ? [fault.status, fault.body ?? { err: 1, message: `refused ${arrival.url}` }]
      : protocol.accept(arrival.id);
    response
      .writeHead(status, { 'content-type': 'application/json', ...fault?.headers })
      .end(JSON.stringify(body));
  }

  // A slow client must not find that its idle connection has just been closed.
  server.keepAliveTimeout = 0;
  const sockets = { open: 0, total: 0 };
  server.on('connection', (socket) => {
    sockets.total++;
    sockets.open++;
    socket.once('close', () => sockets.open--);
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');

  const mockServer: MockServer = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    arrivals: [],
    accepted: [],
    sockets,
    fault: () => undefined,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
  return mockServer;
}

/**
 * The address of a loopback port on which nothing listens. The server hangs up first, which leaves the port in
 * TIME_WAIT: for a minute it can be listened on by number, but is not given to whoever asks for any free port.
 */
export async function closedPort(): Promise<string> {
  const server = createServer().on('connection', (socket) => socket.end());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  await once(connect(port, '127.0.0.1').resume(), 'close');
  await once(server.close(), 'close');
  return `http://127.0.0.1:${port}`;
}
