// Sends one envelope through a Sentry client's transport and returns Sentry's response.
import { DeliveryError } from 'errhub';
import type { Client, Envelope } from './client.js';
import type { TransportResponse } from './rate-limit.js';

/**
 * The runtimes on which Sentry's transport buffers envelopes until it is flushed. The flush does not return
 * the HTTP responses, so errhub uses a separate transport there.
 */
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

/**
 * Sends an envelope through a new transport with the same configuration as the client's. That transport holds
 * only this envelope, so the response that errhub observes cannot belong to another event.
 */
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

/**
 * Replaces the global `fetch` while `run` executes. Sentry's transport for Vercel Edge has no `fetch` option,
 * and neither does the one for Cloudflare before Sentry 10. Both call the global `fetch` as soon as a flush
 * starts.
 */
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
