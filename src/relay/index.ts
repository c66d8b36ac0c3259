// The `errhub/relay` entry point. The relay is the server endpoint that receives error reports from
// `relayHandler` in the browser. This file adapts it to Node's HTTP API and to the Fetch API.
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

/**
 * A request from `node:http`, Express or Fastify. Fastify keeps Node's request object in `raw`. `body` is set
 * if a body parser has already run.
 */
type NodeRequest = (IncomingMessage | { raw: IncomingMessage }) & { body?: unknown };
/**
 * A response from `node:http` or Express, or a Fastify reply, which keeps Node's response object in `raw`.
 */
type NodeResponse = ServerResponse | { raw: ServerResponse; hijack(): unknown };

/**
 * Creates a route for `node:http`, Express or Fastify that receives error reports from `relayHandler` in the
 * browser and passes them to `handler`. The route works with or without a body parser in front of it.
 *
 * @param handler - The handler that receives the browser's errors.
 * @param options - The source map directory, the allowed origins and the rate limit.
 * @returns The route function. It responds with 202 to an accepted report and with a 4xx status to a refused
 *   one, and its promise never rejects.
 * @throws `TypeError` if `handler` or an option is invalid.
 *
 * @example
 * import { nodeRelay } from 'errhub/relay';
 *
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
      address: request.socket?.remoteAddress,
      isParsed: request.readableEnded,
      header: (name) =>
        (request.headers[name] ?? (name === 'host' ? request.headers[':authority'] : undefined))?.toString(),
      // By default, Node destroys the request stream when a loop over it ends early. That would close the
      // socket before the response is sent, so `destroyOnReturn` is turned off.
      body: async () =>
        request.readableEnded
          ? bodyToText(incoming.body)
          : readBody(request.iterator({ destroyOnReturn: false })),
    });
    if ('hijack' in reply) reply.hijack();
    const response = 'raw' in reply ? reply.raw : reply;
    // If the request was refused before its whole body arrived, close the HTTP/1 connection instead of
    // waiting for the rest of the body.
    const closeHeader = !request.complete && request.httpVersionMajor === 1 && { connection: 'close' };
    if (!response.headersSent) response.writeHead(status, { ...headers, ...closeHeader }).end(text);
  };
}

/** Hono's request object (`c.req`). Its `text()` returns the body even after a middleware has read it. */
interface HonoRequest {
  /** The underlying Fetch API request. */
  raw: Request;
  /** Returns the request body as a string. */
  text(): Promise<string>;
}

/**
 * The route function that {@link fetchRelay} returns. It has two overloads instead of one union parameter,
 * because the type check that Next.js runs on route handlers rejects the union.
 */
interface FetchRoute {
  /** Receives a browser report from a Hono request (`c.req`), and returns the response to send. */
  (request: HonoRequest): Promise<Response>;
  /** Receives a browser report from a Fetch API request, and returns the response to send. */
  (request: Request): Promise<Response>;
}

/**
 * Creates a Fetch API route for Next.js, Hono, Bun or Deno that receives error reports from `relayHandler` in
 * the browser and passes them to `handler`.
 *
 * @param handler - The handler that receives the browser's errors.
 * @param options - The source map directory, the allowed origins and the rate limit.
 * @returns The route function. It responds with 202 to an accepted report and with a 4xx status to a refused
 *   one, and its promise never rejects.
 * @throws `TypeError` if `handler` or an option is invalid.
 *
 * @example
 * // Next.js, in app/errors/route.ts
 * export const POST = fetchRelay(handler, { sourceMaps: '.next/static' });
 *
 * @example
 * // Hono
 * const relay = fetchRelay(handler);
 * app.post('/errors', (c) => relay(c.req));
 */
export function fetchRelay(handler: Handler, options: RelayOptions = {}): FetchRoute {
  const respond = createRelay('fetchRelay', handler, options);
  return async (incoming: Request | HonoRequest) => {
    const request = 'raw' in incoming ? incoming.raw : incoming;
    const { status, headers, text } = await respond({
      method: request.method,
      isParsed: request.bodyUsed,
      header: (name) =>
        request.headers.get(name) ?? (name === 'host' ? new URL(request.url).host : undefined),
      body: async () =>
        request.bodyUsed ? incoming.text().then(bodyToText, () => '') : readBody(request.body ?? []),
    });
    // Cloudflare Workers and other edge runtimes stop background work when the request ends, so wait for the
    // report to be delivered before responding.
    if (isEdgeRuntime && status === 202) await waitForDelivery(handler, DELIVERY_TIMEOUT_MS);
    return new Response(text || null, { status, headers });
  };
}

/**
 * Converts a request body that the application's body parser has already read back to a string. Returns the
 * HTTP status 413 if the body is too large.
 */
function bodyToText(body: unknown): string | Status {
  if (body instanceof Uint8Array) return body.length > MAX_BODY_BYTES ? 413 : toText(body);
  const text = typeof body === 'string' ? body : (safeCall(() => JSON.stringify(body), '') ?? '');
  return byteLength(text) > MAX_BODY_BYTES ? 413 : text;
}

/**
 * Reads a request body as a string. Returns the HTTP status 413 if the body is too large, or 408 if reading
 * times out or fails.
 */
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
