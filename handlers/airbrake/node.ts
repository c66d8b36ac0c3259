import { Notifier } from '@airbrake/node';
import type { Backend } from 'errhub';
import { type AirbrakeClient, type AirbrakeOptions, airbrakeBackend, type Sdk } from './backend.js';

export type { AirbrakeClient, AirbrakeOptions };

const SDK: Sdk = {
  description: 'a Notifier of @airbrake/node',
  fields: { filters: '_filters', url: '_url' },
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
 * Sends reports to Airbrake or Errbit through `@airbrake/node`, from credentials or the program's own client.
 *
 * @example
 * const handler = airbrakeHandler({ projectId: 1234, projectKey: process.env.AIRBRAKE_PROJECT_KEY });
 */
export function airbrakeHandler(options: AirbrakeOptions): Backend {
  return airbrakeBackend(SDK, options);
}
