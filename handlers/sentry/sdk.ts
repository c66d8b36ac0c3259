// The `errhub/sentry-sdk` entry point. It imports no Sentry package and no Node module, so it loads in every
// runtime that Sentry supports.
import type { Backend, DeliveryOptions } from 'errhub';
import { checkOwnOptions } from 'errhub/backend';
import { sentryBackend } from './backend.js';
import { isClient, isSdk, type Sdk } from './client.js';

/** The functions that errhub needs from a Sentry package, such as `@sentry/nextjs` or `@sentry/browser`. */
export interface SentrySdk {
  /** Returns the current Sentry client, or `undefined` before `Sentry.init()` has run. */
  getClient(): object | undefined;
  /** Returns Sentry's current scope. */
  getCurrentScope(): object;
  /** Returns Sentry's isolation scope, which usually belongs to one request. */
  getIsolationScope(): object;
  /** Returns Sentry's global scope, which applies to all events. */
  getGlobalScope(): object;
}

/** Options for {@link sentryHandler}. */
export interface SentrySdkOptions extends DeliveryOptions {
  /** A Sentry package of version 8 to 11, imported with `import * as Sentry`. */
  sdk: SentrySdk;
}

/**
 * Creates a backend (a handler with a queue and retries) that sends error reports through any Sentry package,
 * including those for browsers and edge runtimes. Each report uses the Sentry client that is current when the
 * error is handled.
 *
 * You can create the backend before `Sentry.init()` runs, unless you use the `spool` option, which stores
 * unsent reports on disk.
 *
 * @throws A `TypeError` if an option is invalid or the Sentry package is not supported.
 *
 * @example
 * import * as Sentry from '@sentry/nextjs';
 * const handler = sentryHandler({ sdk: Sentry });
 */
export function sentryHandler(options: SentrySdkOptions): Backend {
  checkOwnOptions('sentry', options, {
    sdk: {
      required: true,
      expected: 'a Sentry package of version 8 to 11, as `import * as Sentry` returns it',
      accepts: (sdk) => isSdk(sdk) && (sdk.getClient() === undefined || isClient(sdk.getClient())),
    },
    spool: {
      expected: 'left out before Sentry.init(), whose DSN tells which files are for this project',
      accepts: () => options.sdk.getClient() !== undefined,
    },
  });
  const { sdk, ...delivery } = options;
  return sentryBackend({ sdk: sdk as Sdk }, delivery);
}
