import { defaultStackParser, makeNodeTransport, NodeClient } from '@sentry/node';
import { type Backend, type DeliveryOptions, deliveryHandler } from 'errhub';
import {
  credential,
  type Deployment,
  demand,
  demandAlone,
  demandOptions,
  deployment,
  type SettingsOrClient,
} from '../shared/options.js';
import { noticingCrashes, withoutHooks } from '../shared/sdk.js';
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

  const backend = deliveryHandler({ ...delivery, name: NAME, destination, send: sender(client, isOwn) });
  return isOwn ? backend : noticingCrashes(backend, muteCrashHooks(client));
}

/** It is never `init`ed, so it has no integrations and leaves the program's async context strategy alone. */
function quietClient(dsn: unknown, settings: Deployment): NodeClient {
  const options = {
    dsn: credential(NAME, 'dsn', dsn, DSN, 'a DSN such as https://key@host/123'),
    ...deployment(NAME, settings),
    transport: makeNodeTransport,
    transportOptions: { bufferSize: Number.MAX_SAFE_INTEGER },
    stackParser: defaultStackParser,
    integrations: [],
    sendClientReports: false,
    enableRuntimeChannelInjection: false,
  };
  return withoutHooks(() => new NodeClient(options));
}

/** Drops what the client's own crash hooks report of the errors that are given to the returned function. */
function muteCrashHooks(client: NodeClient): (error: Error) => void {
  const recent: unknown[] = [];
  client.addEventProcessor((event, { mechanism, originalException }) => {
    const isFromHook = /onuncaughtexception$|onunhandledrejection$/.test(mechanism?.type ?? '');
    return isFromHook && recent.includes(originalException) ? null : event;
  });
  return (error) => {
    // The SDK processes at most 64 events at a time.
    if (recent.push(error.name === 'NonError' ? error.cause : error) > 128) recent.shift();
  };
}
