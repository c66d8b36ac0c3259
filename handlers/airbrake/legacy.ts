import Client from 'airbrake-js';
import type { Backend } from 'errhub';
import { type AirbrakeClient, type AirbrakeOptions, airbrakeBackend } from './backend.js';
import type { Context } from './notice.js';
import type { Sdk } from './sdk.js';

export type { AirbrakeClient, AirbrakeOptions };

interface Internals {
  close(): void;
  historian: { getHistory(): Context['history']; constructor: { _instance?: unknown } };
}

const SDK: Sdk = {
  supported: 'airbrake-js 1.6',
  client: 'a Client',
  fields: { filters: 'filters', url: 'url', options: 'opts', sendNotice: 'sendNotice' },
  contextOf: (client) => ({ history: (client as unknown as Internals).historian.getHistory()?.slice() }),
  create(settings) {
    const hooksBefore = process.listenerCount('uncaughtException');
    const client = new Client({
      ...settings,
      keysBlacklist: [],
      instrumentation: { console: false },
    }) as unknown as Internals;
    // All clients share one historian, which has the crash hooks. `close` only takes ours off its list.
    client.close();
    // If our client made the historian, its hooks are about to be removed. A later client must then make a new one.
    if (process.listenerCount('uncaughtException') > hooksBefore) {
      client.historian.constructor._instance = undefined;
    }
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
