// A loopback server that takes the place of a vendor, so that the real SDKs can run without an account.
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';

export type Vendor = 'sentry' | 'bugsnag' | 'rollbar' | 'airbrake' | 'webhook';

/** One request that came in. */
export interface Arrival {
  url: string;
  headers: IncomingHttpHeaders;
  text: string;
  /** The Sentry event, Bugsnag event, Rollbar `data`, Airbrake notice or plain JSON in it. */
  // biome-ignore lint/suspicious/noExplicitAny: each vendor has its own shape
  payload: any;
  /** The id of the errhub report in it. */
  id: string | undefined;
  at: number;
}

/** A way to answer other than by accepting. */
export type Fault = 'hang' | 'reset' | { status: number; headers?: Record<string, string> };

export interface StandIn {
  url: string;
  /** Every request, and those of them that were accepted. */
  arrivals: Arrival[];
  accepted: Arrival[];
  sockets: { open: number; mostAtOnce: number; total: number };
  /** Decides each answer. By default all is accepted. */
  fault: (arrival: Arrival) => Fault | undefined;
  close(): Promise<void>;
}

interface Protocol {
  parse(text: string): Arrival['payload'];
  idOf(payload: Arrival['payload']): string | undefined;
  accept(id: string | undefined): [status: number, body: unknown];
}

const PROTOCOLS: Record<Vendor, Protocol> = {
  sentry: {
    // An envelope is three lines: its header, the item's header, and the item.
    parse: (text) => JSON.parse(text.split('\n')[2] ?? '{}'),
    idOf: (event) => event.event_id,
    accept: (id) => [200, { id }],
  },
  bugsnag: {
    parse: (text) => JSON.parse(text).events?.[0] ?? {},
    idOf: (event) => event.metaData?.errhub?.id,
    accept: () => [200, 'OK'],
  },
  rollbar: {
    parse: (text) => JSON.parse(text).data,
    idOf: (data) => data.uuid,
    accept: (uuid) => [200, { err: 0, result: { id: null, uuid } }],
  },
  airbrake: {
    parse: JSON.parse,
    idOf: (notice) => notice.context?.reportId,
    accept: () => [201, { id: '1', url: 'http://127.0.0.1/locate/1' }],
  },
  webhook: { parse: JSON.parse, idOf: (report) => report.id, accept: () => [200, {}] },
};

export async function startStandIn(vendor: Vendor): Promise<StandIn> {
  const { parse, idOf, accept } = PROTOCOLS[vendor];
  const server = createServer((request, response) => {
    buffer(request).then(
      (body) => {
        const text = (request.headers['content-encoding'] === 'gzip' ? gunzipSync(body) : body).toString();
        const payload = parse(text);
        answer(
          {
            url: request.url ?? '',
            headers: request.headers,
            text,
            payload,
            id: idOf(payload),
            at: Date.now(),
          },
          response,
        );
      },
      () => response.destroy(),
    );
  });

  function answer(arrival: Arrival, response: ServerResponse): void {
    standIn.arrivals.push(arrival);
    const fault = standIn.fault(arrival);
    if (fault === 'reset') response.socket?.resetAndDestroy();
    if (typeof fault === 'string') return;
    if (!fault) standIn.accepted.push(arrival);
    const [status, body] = fault
      ? [fault.status, { err: 1, message: `refused ${arrival.url}` }]
      : accept(arrival.id);
    response
      .writeHead(status, { 'content-type': 'application/json', ...fault?.headers })
      .end(JSON.stringify(body));
  }

  const sockets = { open: 0, mostAtOnce: 0, total: 0 };
  server.on('connection', (socket) => {
    sockets.total++;
    sockets.mostAtOnce = Math.max(sockets.mostAtOnce, ++sockets.open);
    socket.once('close', () => sockets.open--);
  });
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');

  const standIn: StandIn = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    arrivals: [],
    accepted: [],
    sockets,
    fault: () => undefined,
    close: () => new Promise((resolve) => server.close(() => resolve()).closeAllConnections()),
  };
  return standIn;
}

/** The address of a loopback port on which nothing listens. */
export async function closedPort(): Promise<string> {
  const standIn = await startStandIn('webhook');
  await standIn.close();
  return standIn.url;
}
