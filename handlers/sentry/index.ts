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

/** A Sentry client, as returned by `Sentry.init()` or `Sentry.getClient()`. */
export interface SentryClient {
  /** Sentry's method for sending an event. It returns the event id. */
  captureEvent(...args: never[]): string;
  /** Returns the client's parsed DSN, or `undefined` if it has none. */
  getDsn(): object | undefined;
}

/** Options for {@link sentryHandler}. Pass either `dsn`, or an existing Sentry client as `client`. */
export type SentryOptions = DeliveryOptions &
  SettingsOrClient<
    Deployment & {
      /** The DSN of the Sentry project. Required unless you pass `client`. */
      dsn: string | undefined;
    },
    SentryClient | undefined
  >;

/** Matches a Sentry DSN, such as `https://publicKey@o1.ingest.sentry.io/42`. */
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
 * Creates a backend (a handler with a queue and retries) that sends error reports to Sentry. Requires
 * `@sentry/node`, version 8 to 11. For other Sentry packages, such as `@sentry/nextjs`, use
 * `errhub/sentry-sdk`.
 *
 * @param options - A `dsn` or your existing Sentry `client`, and any queue and retry options.
 * @throws A `TypeError` if an option is invalid or the installed SDK is not supported.
 *
 * @example
 * const handler = sentryHandler({ dsn: process.env.SENTRY_DSN, release: '1.4.0' });
 */
export function sentryHandler(options: SentryOptions): Backend {
  const { client, isOwn, delivery } = setUp(SENTRY, options);
  if (!isOwn) return sentryBackend({ sdk: Sentry, client }, delivery);
  const isReleaseGuessed = !options.release?.toString().trim();
  return sentryBackend({ sdk: Sentry, client, emptyScopes, isReleaseGuessed }, delivery);
}

function emptyScopes(): Scopes {
  return { current: new Sentry.Scope(), isolation: new Sentry.Scope() };
}

/**
 * Creates a Sentry client for a DSN without calling `init`. The client therefore installs no global hooks and
 * does not change the application's async context strategy.
 */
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
  // This integration adds the operating system, memory usage, locale and cloud region to each event.
  client.addIntegration(Sentry.nodeContextIntegration());
  return client;
}

function transportTo(dsn: string): typeof Sentry.makeNodeTransport {
  const { Agent, request } = dsn.startsWith('https:') ? https : http;
  // Use a custom HTTP agent. Sentry's own agent reads only the lower-case proxy variables, and it does not
  // keep connections alive before Sentry 11.
  const agent = agentFor(dsn) ?? new Agent({ keepAlive: true, timeout: 2000 });
  const httpModule = {
    request: (target: unknown, onResponse?: (response: http.IncomingMessage) => void) =>
      withoutBackpressure(request({ ...(target as http.RequestOptions), agent }, onResponse)),
  };
  return (options) => ({
    // Create a new transport for each envelope. A reused transport would time rate limits with the system
    // clock, which can be set back.
    // The `proxy` value is a placeholder and is never used. Without it, the SDK reads `http_proxy` itself and
    // throws on a value that has no protocol, such as `10.0.0.1:3128`.
    send: (envelope) =>
      Sentry.makeNodeTransport({ ...options, httpModule, proxy: options.url }).send(envelope),
    flush: async () => true,
  });
}

/**
 * Makes `outgoing.write()` always return `true`, which turns off backpressure.
 *
 * The Sentry SDK pipes a large event into the request. On a stalled connection, backpressure would prevent
 * the call to `end()`. Node notifies errhub of a request only after `end()`, so errhub could not abort it on
 * timeout. Buffering the whole event is acceptable, because the event is already in memory.
 */
function withoutBackpressure(outgoing: http.ClientRequest): http.ClientRequest {
  const write = outgoing.write.bind(outgoing);
  return Object.assign(outgoing, { write: (chunk: unknown): boolean => write(chunk) || true });
}
