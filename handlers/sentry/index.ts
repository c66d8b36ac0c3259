import * as Sentry from '@sentry/node';
import type { Backend, DeliveryOptions } from 'errhub';
import { type Deployment, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import { sentryBackend } from './backend.js';
import { type Client, isClient, isSdk } from './client.js';
import { quietClient } from './own-client.js';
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
  credentials: { dsn: { form: DSN, expected: 'a DSN such as https://key@host/123' } },
  defaults: () => ({
    environment: process.env.SENTRY_ENVIRONMENT?.trim(),
    release: Sentry.getSentryRelease?.(),
  }),
  create: ({ dsn }, deployment) => quietClient(dsn, deployment),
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
