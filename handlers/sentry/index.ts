import http from 'node:http';
import https from 'node:https';
import {
  defaultStackParser,
  getCurrentScope,
  getIsolationScope,
  makeNodeTransport,
  NodeClient,
  withIsolationScope,
  withScope,
} from '@sentry/node';
import { type Backend, type DeliveryOptions, deliveryHandler } from 'errhub';
import { RecentCrashes } from '../vendors/crashes.js';
import {
  credential,
  type Deployment,
  demand,
  demandAlone,
  demandOptions,
  deployment,
  type SettingsOrClient,
} from '../vendors/options.js';
import { intercepting, withoutHooks } from '../vendors/sdk.js';
import { sender } from './send.js';

/** A Sentry client, as `Sentry.init()` and `Sentry.getClient()` give it. */
export interface SentryClient {
  captureEvent(...args: never[]): string;
  getDsn(): object | undefined;
}

/** Options of {@link sentryHandler}. */
export type SentryOptions = DeliveryOptions &
  SettingsOrClient<Deployment & { dsn: string | undefined }, SentryClient | undefined>;

const NAME = 'sentry';
const DSN = /^https?:\/\/\w+(?::\w*)?@(?:\[[:.%\w]+\]|[\w.-]+)(?::\d+)?\/(?:\S+\/)?\d+$/;

/**
 * Sends reports to Sentry, from a DSN or through the program's own client.
 *
 * @example
 * const handler = sentryHandler({ dsn: process.env.SENTRY_DSN, release: '1.4.0' });
 */
export function sentryHandler(options: SentryOptions): Backend {
  demandOptions(NAME, options);
  const { client: given, dsn, environment, release, ...delivery } = options;
  // `Sentry.getClient()` gives `undefined` before `init`.
  const isOwn = given === undefined && (dsn !== undefined || !('client' in options));
  if (!isOwn) {
    demand(
      typeof given?.captureEvent === 'function' && 'getDsn' in given,
      NAME,
      'client',
      'what Sentry.init() returns',
    );
    demandAlone(NAME, { dsn, environment, release });
  }
  const client = isOwn ? quietClient(dsn, { environment, release }) : (given as NodeClient);
  const { host, port, path, projectId } = client.getDsn() ?? {};
  const destination = `${host}:${port}/${path}/${projectId}`;

  const backend = deliveryHandler({
    ...delivery,
    name: NAME,
    destination,
    keepError: !isOwn,
    send: sender(client, isOwn),
  });
  return isOwn ? backend : besideTheProgram(backend, client);
}

/** It is never `init`ed, so it has no integrations and leaves the program's async context strategy alone. */
function quietClient(dsn: unknown, settings: Deployment): NodeClient {
  const options = {
    dsn: credential(NAME, 'dsn', dsn, DSN, 'a DSN such as https://key@host/123'),
    ...deployment(NAME, settings),
    transport: makeNodeTransport,
    transportOptions: { bufferSize: Number.MAX_SAFE_INTEGER, httpModule: { request } },
    stackParser: defaultStackParser,
    integrations: [],
    sendClientReports: false,
    enableRuntimeChannelInjection: false,
  };
  return withoutHooks(() => new NodeClient(options));
}

/**
 * The SDK pipes a large event. Held back by a stalled connection, its request would never be finished, and
 * Node only tells of finished ones, so it could not be aborted. The event is in memory anyway.
 */
function request(
  options: unknown,
  onResponse?: (response: http.IncomingMessage) => void,
): http.ClientRequest {
  const target = options as http.RequestOptions;
  const outgoing = (target.protocol === 'https:' ? https : http).request(target, onResponse);
  const write = outgoing.write.bind(outgoing);
  return Object.assign(outgoing, { write: (chunk: unknown): boolean => write(chunk) || true });
}

/** Each report keeps the scopes as they were when it was handled, and a crash is not reported twice. */
function besideTheProgram(backend: Backend, client: NodeClient): Backend {
  const crashes = new RecentCrashes();
  client.addEventProcessor((event, { mechanism, originalException }) => {
    const isFromHook = /onuncaughtexception$|onunhandledrejection$/.test(mechanism?.type ?? '');
    return isFromHook && crashes.has(originalException) ? null : event;
  });
  return intercepting(backend, (proceed, error, context) => {
    crashes.note(error, context);
    const current = getCurrentScope().clone();
    withIsolationScope(getIsolationScope().clone(), () => withScope(current, proceed));
  });
}
