// What errhub needs of a Sentry SDK and its clients. Every Sentry package has these, so Node's types stand for all.
import type * as Sentry from '@sentry/node';

export type Client = Sentry.NodeClient;
export type Envelope = Parameters<Client['sendEnvelope']>[0];

const SDK_FUNCTIONS = ['getClient', 'getCurrentScope', 'getIsolationScope', 'getGlobalScope'] as const;

export type Sdk = Pick<typeof Sentry, (typeof SDK_FUNCTIONS)[number]> &
  Partial<Record<'makeNodeTransport' | 'makeFetchTransport', { name: string }>>;

const CLIENT_METHODS = ['captureEvent', 'getDsn', 'getOptions', 'getEventProcessors', 'sendEnvelope', 'on'];

export function isSdk(value: unknown): value is Sdk {
  return SDK_FUNCTIONS.every((name) => typeof Object(value)[name] === 'function');
}

export function isClient(value: unknown): value is Client {
  return CLIENT_METHODS.every((name) => typeof Object(value)[name] === 'function');
}

/** Names the project that a client sends to. A spool's files go by it, so it must never change. */
export function destinationOf(client: Client | undefined): string {
  const { host, port, path, projectId } = client?.getDsn() ?? {};
  return `${host}:${port}/${path}/${projectId}`;
}
