import Bugsnag from '@bugsnag/js';
import type { Backend, DeliveryOptions } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { withWorkingDirectory } from '../vendors/process.js';
import { agentFor } from '../vendors/proxy.js';
import { type Deployment, ENDPOINT, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import { deliver } from './deliver.js';
import { fill, finish, locate } from './event.js';
import { type FullClient, throughProgramClient } from './program-client.js';

/** A Bugsnag client, as `Bugsnag.start()` and `Bugsnag.createClient()` give it. */
export interface BugsnagClient {
  notify(...args: never[]): void;
  addOnError(...args: never[]): void;
}

/** Options of {@link bugsnagHandler}. `endpoint` is the notify URL of an on-premise installation. */
export type BugsnagOptions = DeliveryOptions &
  SettingsOrClient<Deployment & { apiKey: string | undefined; endpoint?: string | undefined }, BugsnagClient>;

const BUGSNAG: Vendor<FullClient, { apiKey: string; endpoint?: string }> = {
  name: 'bugsnag',
  supported: '@bugsnag/js 7 to 9',
  client: 'what Bugsnag.start() returns',
  credentials: { apiKey: { form: /^[\da-f]{32}$/i, expected: '32 hex digits' }, endpoint: ENDPOINT },
  create({ apiKey, endpoint }, { environment, release }) {
    const host = apiKey.startsWith('00000') ? 'notify.bugsnag.smartbear.com' : 'notify.bugsnag.com';
    const config = {
      apiKey,
      // No session is ever sent, but the SDK ignores the one endpoint without the other.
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
    // The types describe the default export as if the package were an ES module.
    return withWorkingDirectory(() => (Bugsnag as unknown as typeof Bugsnag.default).createClient(config));
  },
  isUsable(bugsnag) {
    const { _config, _cbs, Client } = bugsnag._client ?? bugsnag;
    return Boolean(_config?.endpoints && Array.isArray(_cbs?.e) && Client?.prototype._notify);
  },
};

/**
 * Sends reports to Bugsnag, from an API key or through the program's own client.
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
        const origins = fill(event, report, exceptions, spooledBy);
        locate(origins);
        finish(event, report, origins);
      }),
  });
}
