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
    // All airbrake-js clients share one "historian" object, which records breadcrumbs and reports crashes.
    // `close()` only unregisters this client from it, so the client can still build events.
    client.close();
    // If this client created the "historian" (an object that all airbrake-js clients share), errhub is about
    // to remove the `uncaughtException` and similar listeners that it added. Reset that singleton, so that a
    // client that the application creates later gets a new historian with its own listeners.
    if (process.listenerCount('uncaughtException') > hooksBefore) {
      client.historian.constructor._instance = undefined;
    }
    return client;
  },
};

/**
 * Creates a backend (a handler with a queue and retries) that sends error reports to Airbrake or Errbit
 * through the older `airbrake-js` SDK, version 1.6. For `@airbrake/node`, use `errhub/airbrake`.
 *
 * @param options - A `projectId` and `projectKey` or your existing `client`, and any queue and retry options.
 * @throws A `TypeError` if an option is invalid or the installed SDK is not supported.
 *
 * @example
 * const handler = airbrakeHandler({ projectId: 1, projectKey, endpoint: 'https://errbit.example.com' });
 */
export function airbrakeHandler(options: AirbrakeOptions): Backend {
  return airbrakeBackend(SDK, options);
}
