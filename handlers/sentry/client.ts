// Types and checks for the parts of a Sentry SDK that errhub uses. Every Sentry package has these parts, so
// the types of `@sentry/node` are used for all of them.
import type * as Sentry from '@sentry/node';
import { hasMethods } from '../vendors/has-methods.js';

export type Client = Sentry.NodeClient;
export type Envelope = Parameters<Client['sendEnvelope']>[0];

const SDK_FUNCTIONS = ['getClient', 'getCurrentScope', 'getIsolationScope', 'getGlobalScope'] as const;

export type Sdk = Pick<typeof Sentry, (typeof SDK_FUNCTIONS)[number]> &
  Partial<Record<'makeNodeTransport' | 'makeFetchTransport', { name: string }>>;

const CLIENT_METHODS = ['captureEvent', 'getDsn', 'getOptions', 'getEventProcessors', 'sendEnvelope', 'on'];

export function isSdk(value: unknown): value is Sdk {
  return hasMethods(value, ...SDK_FUNCTIONS);
}

export function isClient(value: unknown): value is Client {
  return hasMethods(value, ...CLIENT_METHODS);
}

/**
 * Returns a string that identifies the Sentry project that a client sends to. Do not change the format:
 * errhub uses this string to match unsent reports on disk to their project.
 */
export function destinationOf(client: Client | undefined): string {
  const { host, port, path, projectId } = client?.getDsn() ?? {};
  return `${host}:${port}/${path}/${projectId}`;
}
