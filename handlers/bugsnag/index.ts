import Bugsnag from '@bugsnag/js';
import type { Backend, DeliveryOptions } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { withWorkingDirectory } from '../vendors/process.js';
import { agentFor } from '../vendors/proxy.js';
import { type Deployment, ENDPOINT, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import { deliver } from './deliver.js';
import { fillEvent, finalizeEvent, markProjectFrames } from './event.js';
import { type FullClient, throughProgramClient } from './program-client.js';

/** A Bugsnag client, as returned by `Bugsnag.start()` or `Bugsnag.createClient()`. */
export interface BugsnagClient {
  /** Bugsnag's method for reporting an error. */
  notify(...args: never[]): void;
  /** Bugsnag's method for adding a callback that runs before each event is sent. */
  addOnError(...args: never[]): void;
}

/** Options for {@link bugsnagHandler}. Pass either `apiKey`, or an existing Bugsnag client as `client`. */
export type BugsnagOptions = DeliveryOptions &
  SettingsOrClient<
    Deployment & {
      /** The API key of the Bugsnag project (32 hex digits). Required unless you pass `client`. */
      apiKey: string | undefined;
      /** The notify URL of an on-premise Bugsnag installation. Default: Bugsnag's hosted service. */
      endpoint?: string | undefined;
    },
    BugsnagClient
  >;

const BUGSNAG: Vendor<FullClient, { apiKey: string; endpoint?: string }> = {
  name: 'bugsnag',
  supported: '@bugsnag/js 7 to 9',
  client: 'what Bugsnag.start() returns',
  credentials: { apiKey: { form: /^[\da-f]{32}$/i, expected: '32 hex digits' }, endpoint: ENDPOINT },
  create({ apiKey, endpoint }, { environment, release }) {
    const host = apiKey.startsWith('00000') ? 'notify.bugsnag.smartbear.com' : 'notify.bugsnag.com';
    const config = {
      apiKey,
      // This client never sends sessions, but the SDK ignores the `notify` URL unless `sessions` is set too.
      ...(endpoint && { endpoints: { notify: endpoint, sessions: endpoint } }),
      agent: agentFor(endpoint ?? `https://${host}`),
      releaseStage: environment,
      appVersion: release,
      autoDetectErrors: false,
      autoTrackSessions: false,
      enabledBreadcrumbTypes: [],
      redactedKeys: [],
      sendCode: false,
      logger: null,
    };
    // The cast is needed because Bugsnag's type definitions describe the CommonJS package as an ES module.
    return withWorkingDirectory(() => (Bugsnag as unknown as typeof Bugsnag.default).createClient(config));
  },
  isUsable(bugsnag) {
    const { _config, _cbs, Client } = bugsnag._client ?? bugsnag;
    return Boolean(_config?.endpoints && Array.isArray(_cbs?.e) && Client?.prototype._notify);
  },
};

/**
 * Creates a backend (a handler with a queue and retries) that sends error reports to Bugsnag. Requires
 * `@bugsnag/js`, version 7 to 9.
 *
 * @param options - An `apiKey` or your existing Bugsnag `client`, and any queue and retry options.
 * @throws A `TypeError` if an option is invalid or the installed SDK is not supported.
 *
 * @example
 * const handler = bugsnagHandler({ apiKey: process.env.BUGSNAG_API_KEY });
 */
export function bugsnagHandler(options: BugsnagOptions): Backend {
  const { client: bugsnag, isOwn, delivery } = setUp(BUGSNAG, options);
  const client = bugsnag._client ?? bugsnag;
  const { endpoints, apiKey, releaseStage, appVersion } = client._config;
  const settings = {
    ...delivery,
    name: BUGSNAG.name,
    destination: `${endpoints.notify} ${apiKey}`,
    deployment: { environment: releaseStage, release: appVersion },
  };
  if (!isOwn) return throughProgramClient(client, settings);

  return vendorBackend({
    ...settings,
    keepError: false,
    send: (report, { signal, spooledBy }) =>
      deliver(client, signal, (event) => {
        const exceptions = exceptionsWithSource(report, spooledBy, appVersion);
        const origins = fillEvent(event, report, exceptions, spooledBy);
        markProjectFrames(origins);
        finalizeEvent(event, report, origins);
      }),
  });
}
