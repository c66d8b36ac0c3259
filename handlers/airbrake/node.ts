import { Notifier } from '@airbrake/node';
import type { Backend } from 'errhub';
import { type AirbrakeClient, type AirbrakeOptions, airbrakeBackend } from './backend.js';
import type { Sdk } from './sdk.js';

export type { AirbrakeClient, AirbrakeOptions };

const SDK: Sdk = {
  supported: '@airbrake/node 2',
  client: 'a Notifier',
  fields: { filters: '_filters', url: '_url', options: '_opt', sendNotice: '_sendNotice' },
  contextOf: (client) => (client as unknown as Notifier).scope().context(),
  create: (settings) =>
    new Notifier({
      ...settings,
      keysBlocklist: [],
      remoteConfig: false,
      performanceStats: false,
      queryStats: false,
      queueStats: false,
    }),
};

/**
 * Creates a backend (a handler with a queue and retries) that sends error reports to Airbrake or Errbit.
 * Requires `@airbrake/node`, version 2.
 *
 * @param options - A `projectId` and `projectKey` or your existing `client`, and any queue and retry options.
 * @throws A `TypeError` if an option is invalid or the installed SDK is not supported.
 *
 * @example
 * const handler = airbrakeHandler({ projectId: 1234, projectKey: process.env.AIRBRAKE_PROJECT_KEY });
 */
export function airbrakeHandler(options: AirbrakeOptions): Backend {
  return airbrakeBackend(SDK, options);
}
