// `errhub/relay`: the endpoint to which a page's `relayHandler` posts, as a route in Node's style and in that of `fetch`.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Handler } from '../hub/handler.js';
import { waitForDelivery } from '../hub/lifecycle.js';
import { byteLength, toText } from '../internal/engine.js';
import { isEdgeRuntime } from '../internal/runtime.js';
import { safeCall } from '../internal/safe-access.js';
import { withTimeout } from '../internal/time.js';
import { createRelay, MAX_BODY_BYTES, type RelayOptions, type Status } from './relay.js';

export type { RelayOptions };

const BODY_TIMEOUT_MS = 10_000;
const DELIVERY_TIMEOUT_MS = 2000;

/** Fastify has Node's own objects under `raw`. */
type NodeRequest = (IncomingMessage | { raw: IncomingMessage }) & { body?: unknown };
type NodeResponse = ServerResponse | { raw: ServerResponse; hijack(): unknown };

/**
 * A route for `node:http`, Express or Fastify that gives a page's reports to `handler`. It never rejects.
 *
 * @example
 * app.post('/errors', nodeRelay(handler, { sourceMaps: 'dist' }));
 */
export function nodeRelay(
  handler: Handler,
  options: RelayOptions = {},
): (request: NodeRequest, response: NodeResponse) => Promise<void> {
  const respond = createRelay('nodeRelay', handler, options);
  return async (incoming, reply) => {
    const request = 'raw' in incoming ? incoming.raw : incoming;
    const { status, headers, text } = await respond({
      method: request.method,
      header: (name) =>
        (request.headers[name] ?? (name === 'host' ? request.headers[':authority'] : undefined))?.toString(),
      // Destroying the request would take the answer with it.
      body: async () =>
        request.readableEnded
          ? bodyToText(incoming.body)
          : readBody(request.iterator({ destroyOnReturn: false })),
    });
    if ('hijack' in reply) reply.hijack();
    const response = 'raw' in reply ? reply.raw : reply;
    // The rest of a refused body is not waited for.
    const closeHeader = !request.complete && request.httpVersionMajor === 1 && { connection: 'close' };
    if (!response.headersSent) response.writeHead(status, { ...headers, ...closeHeader }).end(text);
  };
}

/** Hono's own request, which still has the body after a middleware has read it. */
interface HonoRequest {
  raw: Request;
  text(): Promise<string>;
}

/** Not one signature with a union, which Next's check of a route refuses. */
interface FetchRoute {
  (request: HonoRequest): Promise<Response>;
  (request: Request): Promise<Response>;
}

/**
 * A route for Next, Hono, Bun or Deno that gives a page's reports to `handler`. It never rejects.
 *
 * @example
 * export const POST = fetchRelay(handler, { sourceMaps: '.next' });
 */
export function fetchRelay(handler: Handler, options: RelayOptions = {}): FetchRoute {
  const respond = createRelay('fetchRelay', handler, options);
  return async (incoming: Request | HonoRequest) => {
    const request = 'raw' in incoming ? incoming.raw : incoming;
    const { status, headers, text } = await respond({
      method: request.method,
      header: (name) =>
        request.headers.get(name) ?? (name === 'host' ? new URL(request.url).host : undefined),
      body: async () =>
        request.bodyUsed ? incoming.text().then(bodyToText, () => 400) : readBody(request.body ?? []),
    });
    // On Workers and edge functions, the sending would stop with the request.
    if (isEdgeRuntime && status === 202) await waitForDelivery(handler, DELIVERY_TIMEOUT_MS);
    return new Response(text || null, { status, headers });
  };
}

/** The text of a body that the program's body parser has already read. */
function bodyToText(body: unknown): string | Status {
  if (body instanceof Uint8Array) return body.length > MAX_BODY_BYTES ? 413 : toText(body);
  const text = typeof body === 'string' ? body : (safeCall(() => JSON.stringify(body), '') ?? '');
  return byteLength(text) > MAX_BODY_BYTES ? 413 : text;
}

async function readBody(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<string | Status> {
  const decoder = new TextDecoder();
  let text = '';
  let bytes = 0;
  async function readAll(): Promise<boolean> {
    for await (const chunk of chunks) {
      bytes += chunk.length;
      if (bytes > MAX_BODY_BYTES) break;
      text += typeof chunk === 'string' ? chunk : decoder.decode(chunk, { stream: true });
    }
    return true;
  }
  const isInTime = await withTimeout(readAll(), BODY_TIMEOUT_MS).catch(() => false);
  return bytes > MAX_BODY_BYTES ? 413 : isInTime ? text : 408;
}
