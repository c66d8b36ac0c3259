// `errhub/sentry-sdk`. It imports no SDK and nothing of Node's, so it loads wherever a Sentry package does.
import type { Backend, DeliveryOptions } from 'errhub';
import { checkOwnOptions } from 'errhub/backend';
import { sentryBackend } from './backend.js';
import { isClient, isSdk, type Sdk } from './client.js';

/** The functions that are used of a Sentry package. */
export interface SentrySdk {
  getClient(): object | undefined;
  getCurrentScope(): object;
  getIsolationScope(): object;
  getGlobalScope(): object;
}

/** Options of {@link sentryHandler}. */
export interface SentrySdkOptions extends DeliveryOptions {
  /** Any of Sentry's packages, as `import * as Sentry` gives it. */
  sdk: SentrySdk;
}

/**
 * Sends reports through any of Sentry's packages, with the client that is current at each `handle`.
 *
 * @example
 * import * as Sentry from '@sentry/nextjs';
 * const handler = sentryHandler({ sdk: Sentry });
 */
export function sentryHandler(options: SentrySdkOptions): Backend {
  checkOwnOptions('sentry', options, {
    sdk: {
      required: true,
      expected: 'a Sentry package of version 8 to 11, as `import * as Sentry` gives it',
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
