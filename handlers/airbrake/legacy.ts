import Client from 'airbrake-js';
import type { Backend } from 'errhub';
import { type AirbrakeClient, type AirbrakeOptions, airbrakeBackend, type Sdk } from './backend.js';

export type { AirbrakeClient, AirbrakeOptions };

const SDK: Sdk = {
  description: 'a Client of airbrake-js',
  fields: { filters: 'filters', url: 'url' },
  create(settings) {
    const client = new Client({ ...settings, keysBlacklist: [], instrumentation: { console: false } });
    // All clients share one set of crash hooks. This only takes ours off their list; it can still send.
    (client as unknown as { close(): void }).close();
    return client;
  },
};

/**
 * Sends reports to Airbrake or Errbit through `airbrake-js`, from credentials or the program's own client.
 *
 * @example
 * const handler = airbrakeHandler({ projectId: 1, projectKey, endpoint: 'https://errbit.example.com' });
 */
export function airbrakeHandler(options: AirbrakeOptions): Backend {
  return airbrakeBackend(SDK, options);
}
