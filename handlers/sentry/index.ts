import http from 'node:http';
import https from 'node:https';
import * as Sentry from '@sentry/node';
import type { Backend, DeliveryOptions } from 'errhub';
import { withoutHooks } from '../vendors/process.js';
import { agentFor } from '../vendors/proxy.js';
import { type Deployment, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import { sentryBackend } from './backend.js';
import { type Client, isClient, isSdk } from './client.js';
import type { Scopes } from './scopes.js';

/** A Sentry client, as `Sentry.init()` and `Sentry.getClient()` give it. */
export interface SentryClient {
  captureEvent(...args: never[]): string;
  getDsn(): object | undefined;
}

/** Options of {@link sentryHandler}. */
export type SentryOptions = DeliveryOptions &
  SettingsOrClient<Deployment & { dsn: string | undefined }, SentryClient | undefined>;

const DSN = /^https?:\/\/\w+(?::\w*)?@(?:\[[:.%\w]+\]|[\w.-]+)(?::\d+)?\/(?:\S+\/)?\d+$/;

const SENTRY: Vendor<Client, { dsn: string }> = {
  name: 'sentry',
  supported: '@sentry/node 8 to 11',
  client: 'what Sentry.init() returns',
  credentials: { dsn: { form: DSN, expected: "the project's DSN, a URL with its key and id" } },
  defaults: () => ({
    environment: process.env.SENTRY_ENVIRONMENT?.trim(),
    release: Sentry.getSentryRelease?.(),
  }),
  create: ({ dsn }, deployment) => createStandaloneClient(dsn, deployment),
  isUsable: (client) => isSdk(Sentry) && isClient(client),
};

/**
 * Sends reports to Sentry, from a DSN or through the program's own client.
 *
 * @example
 * const handler = sentryHandler({ dsn: process.env.SENTRY_DSN, release: '1.4.0' });
 */
export function sentryHandler(options: SentryOptions): Backend {
  const { client, isOwn, delivery } = setUp(SENTRY, options);
  return sentryBackend({ sdk: Sentry, client, emptyScopes: isOwn ? emptyScopes : undefined }, delivery);
}

function emptyScopes(): Scopes {
  return { current: new Sentry.Scope(), isolation: new Sentry.Scope() };
}

/** The client for a DSN. It is never `init`ed, so it installs nothing and leaves the program's async context strategy alone. */
function createStandaloneClient(dsn: string, deployment: Deployment): Client {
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
      withoutBackpressure(request({ ...(target as http.RequestOptions), agent }, onResponse)),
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
function withoutBackpressure(outgoing: http.ClientRequest): http.ClientRequest {
  const write = outgoing.write.bind(outgoing);
  return Object.assign(outgoing, { write: (chunk: unknown): boolean => write(chunk) || true });
}
