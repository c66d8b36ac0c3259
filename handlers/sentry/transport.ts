// One envelope through a client's transport, and Sentry's answer to it.
import { DeliveryError } from 'errhub';
import type { Client, Envelope } from './client.js';
import type { TransportResponse } from './rate-limit.js';

/** On these runtimes the SDK's transport holds envelopes back until a flush, which tells nothing of the answers. */
const EDGE_RUNTIMES = ['cloudflare', 'vercel-edge'];

export async function transmit(
  client: Client,
  envelope: Envelope,
  signal: AbortSignal,
): Promise<TransportResponse> {
  client.emit('beforeEnvelope', envelope);
  if (EDGE_RUNTIMES.includes(client.getOptions().runtime?.name ?? ''))
    return transmitSeparately(client, envelope, signal);
  const transport = client.getTransport();
  if (!transport) throw new DeliveryError('the client has no transport', { retry: false });
  return (await transport.send(envelope)) ?? {};
}

/** Through a transport like the client's that holds only this envelope, so no other request has a part in it. */
async function transmitSeparately(
  client: Client,
  envelope: Envelope,
  signal: AbortSignal,
): Promise<TransportResponse> {
  const { transport: create, transportOptions, tunnel } = client.getOptions();
  const { fetch: post = fetch } = (transportOptions ?? {}) as { fetch?: typeof fetch };
  let request: Promise<Response> | undefined;
  const watched: typeof fetch = (url, init) => {
    request = post(url, { ...init, signal });
    return request;
  };
  const options = { tunnel, ...transportOptions, url: tunnel ?? endpointOf(client), fetch: watched };
  const transport = create({ ...options, recordDroppedEvent() {} });

  const response = await transport.send(envelope);
  await withGlobalFetch(watched, () => transport.flush());
  if (!request) return response ?? {};
  const { status, headers } = await request;
  return { statusCode: status, headers: Object.fromEntries(headers) };
}

/** Vercel's transport, and Cloudflare's before 10, take no `fetch`. They call the global one as the flush starts. */
function withGlobalFetch<T>(replacement: typeof fetch, run: () => T): T {
  const original = fetch;
  Reflect.set(globalThis, 'fetch', replacement);
  try {
    return run();
  } finally {
    Reflect.set(globalThis, 'fetch', original);
  }
}

function endpointOf(client: Client): string {
  const { protocol, host, port, path, projectId, publicKey } = client.getDsn() ?? {};
  const base = `${protocol}://${host}${port ? `:${port}` : ''}${path ? `/${path}` : ''}`;
  return `${base}/api/${projectId}/envelope/?sentry_version=7&sentry_key=${publicKey}`;
}
