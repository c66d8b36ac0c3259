// HTTP agents that send requests through a proxy: one for http URLs and one for https URLs.
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { unescape as decode } from 'node:querystring';
import type { Duplex } from 'node:stream';
import tls from 'node:tls';

/** The same keep-alive settings that Node's global HTTP agents use. */
const KEEP_ALIVE: http.AgentOptions = { keepAlive: true, scheduling: 'lifo', timeout: 5000 };

/** The signature of `http.Agent.prototype.addRequest`, which is missing from Node's type definitions. */
type AddRequest = (request: http.ClientRequest, options: object) => void;

/** The proxy agent for http URLs. It sends each request to the proxy, with the full URL as the path. */
export class ForwardAgent extends http.Agent {
  readonly #proxy: URL;
  readonly #target: URL;

  constructor(proxy: URL, target: URL) {
    super(KEEP_ALIVE);
    this.#proxy = proxy;
    this.#target = target;
  }

  addRequest(request: http.ClientRequest, options: object): void {
    request.path = this.#target.origin + request.path;
    for (const [name, value] of Object.entries(credentialsOf(this.#proxy))) request.setHeader(name, value);
    (http.Agent.prototype as unknown as { addRequest: AddRequest }).addRequest.call(this, request, options);
  }

  override createConnection(): Duplex {
    return connectTo(this.#proxy);
  }
}

/**
 * The proxy agent for https URLs. It opens a CONNECT tunnel and uses TLS inside the tunnel, so the proxy
 * cannot read the API key or the report.
 */
export class TunnelAgent extends https.Agent {
  readonly #proxy: URL;

  constructor(proxy: URL) {
    super(KEEP_ALIVE);
    this.#proxy = proxy;
  }

  override createConnection(
    options: https.RequestOptions,
    done: (error: Error | null, socket: Duplex) => void = () => {},
  ): undefined {
    const fail = done as (error: Error) => void;
    const authority = `${net.isIPv6(options.host ?? '') ? `[${options.host}]` : options.host}:${options.port}`;
    http
      .request({
        method: 'CONNECT',
        path: authority,
        headers: { host: authority, ...credentialsOf(this.#proxy) },
        createConnection: () => connectTo(this.#proxy),
      })
      .once('connect', ({ statusCode }, socket) => {
        if (statusCode === 200)
          return done(null, tls.connect({ ...(options as tls.ConnectionOptions), socket }));
        socket.destroy();
        fail(new Error(`the proxy responded with HTTP ${statusCode}`));
      })
      .once('error', fail)
      .end();
  }
}

function connectTo({ protocol, hostname, port }: URL): net.Socket {
  const host = withoutBrackets(hostname);
  return protocol === 'https:'
    ? tls.connect({ host, port: Number(port || 443), servername: net.isIP(host) ? undefined : host })
    : net.connect({ host, port: Number(port || 80) });
}

function credentialsOf({ username, password }: URL): Record<string, string> {
  if (!username && !password) return {};
  const token = Buffer.from(`${decode(username)}:${decode(password)}`).toString('base64');
  return { 'proxy-authorization': `Basic ${token}` };
}

/** Removes the brackets that a URL puts around an IPv6 address. For example, `[::1]` becomes `::1`. */
export function withoutBrackets(hostname: string): string {
  return hostname.replace(/^\[|\]$/g, '');
}
