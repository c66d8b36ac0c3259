// The client that is made from a DSN.
import http from 'node:http';
import https from 'node:https';
import * as Sentry from '@sentry/node';
import { withoutHooks } from '../vendors/hooks.js';
import { agentFor } from '../vendors/proxy.js';
import type { Deployment } from '../vendors/set-up.js';
import type { Client } from './client.js';

/** It is never `init`ed, so it installs nothing and leaves the program's async context strategy alone. */
export function quietClient(dsn: string, deployment: Deployment): Client {
  const options = {
    dsn,
    ...deployment,
    transport: transportTo(dsn),
    transportOptions: { bufferSize: Number.MAX_SAFE_INTEGER },
    stackParser: Sentry.defaultStackParser,
    integrations: [],
    sendClientReports: false,
    enableRuntimeChannelInjection: false,
  };
  const client = withoutHooks(() => new Sentry.NodeClient(options));
  // Adds the operating system, memory, locale and cloud region to each event.
  client.addIntegration(Sentry.nodeContextIntegration());
  return client;
}

function transportTo(dsn: string): typeof Sentry.makeNodeTransport {
  const { Agent, request } = dsn.startsWith('https:') ? https : http;
  // The SDK's own agent knows only the lower-case proxy variables, and before 11 keeps no connection alive.
  const agent = agentFor(dsn) ?? new Agent({ keepAlive: true, timeout: 2000 });
  const httpModule = {
    request: (target: unknown, onResponse?: (response: http.IncomingMessage) => void) =>
      unthrottled(request({ ...(target as http.RequestOptions), agent }, onResponse)),
  };
  return (options) => ({
    // A transport that is kept would time rate limits by the wall clock, which can be set back. `proxy` is
    // never used: without one, the SDK reads `http_proxy` itself, and throws on a value such as `10.0.0.1:3128`.
    send: (envelope) =>
      Sentry.makeNodeTransport({ ...options, httpModule, proxy: options.url }).send(envelope),
    flush: async () => true,
  });
}

/**
 * The SDK pipes a large event. Held back by a stalled connection, its request would never be finished, and
 * Node only tells of finished ones, so it could not be aborted. The event is in memory anyway.
 */
function unthrottled(outgoing: http.ClientRequest): http.ClientRequest {
  const write = outgoing.write.bind(outgoing);
  return Object.assign(outgoing, { write: (chunk: unknown): boolean => write(chunk) || true });
}
