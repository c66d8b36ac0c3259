import { type Backend, DeliveryError, type DeliveryOptions } from 'errhub';
import Rollbar from 'rollbar';
import { vendorBackend } from '../vendors/backend.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { assertAccepted } from '../vendors/observe-response.js';
import { post } from '../vendors/post.js';
import { projectRoot } from '../vendors/process.js';
import { agentFor } from '../vendors/proxy.js';
import { type Deployment, ENDPOINT, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import type { FullRollbar } from './internals.js';
import { deploymentFields, toItem } from './item.js';
import { throughProgramClient, WAIT_HEADER } from './program-client.js';

/** A Rollbar client, as `new Rollbar()` gives it. */
export interface RollbarClient {
  error(...args: never[]): unknown;
  options: object;
}

/** Options of {@link rollbarHandler}. `endpoint` is the whole URL of the item API. */
export type RollbarOptions = DeliveryOptions &
  SettingsOrClient<
    Deployment & { accessToken: string | undefined; endpoint?: string | undefined },
    RollbarClient
  >;

const ITEM_API = 'https://api.rollbar.com/api/1/item/';

const ROLLBAR: Vendor<FullRollbar, { accessToken: string; endpoint?: string }> = {
  name: 'rollbar',
  supported: 'rollbar 2.26 or 3',
  client: 'an instance of Rollbar',
  credentials: { accessToken: { form: /^[\w-]+$/, expected: 'a project access token' }, endpoint: ENDPOINT },
  create: (credentials, { environment, release }) =>
    new Rollbar({ ...credentials, environment, codeVersion: release }),
  isUsable: ({ buildJsonPayload, client }) =>
    typeof buildJsonPayload === 'function' &&
    Array.isArray(client?.notifier?.transforms) &&
    typeof client.notifier.queue?.addPendingItem === 'function',
};

/**
 * Sends reports to Rollbar, from an access token or through the program's own client.
 *
 * @example
 * const handler = rollbarHandler({ accessToken: process.env.ROLLBAR_ACCESS_TOKEN });
 */
export function rollbarHandler(options: RollbarOptions): Backend {
  const { client, isOwn, delivery } = setUp(ROLLBAR, options);
  const { endpoint, accessToken, environment, codeVersion, code_version, payload } = client.options;
  const settings = {
    ...delivery,
    name: ROLLBAR.name,
    destination: `${endpoint} ${accessToken}`,
    deployment: {
      environment: payload?.environment ?? environment,
      release: (payload?.code_version ?? codeVersion ?? code_version)?.toString(),
    },
  };
  if (!isOwn) return throughProgramClient(client, settings);

  // The SDK's own sending is of no use here: it takes no agent, and all instances share one limit of 60 a minute.
  const { notifier, framework, host } = client.options;
  const url = endpoint ?? ITEM_API;
  const target = { url, agent: agentFor(url), headers: { 'x-rollbar-access-token': accessToken ?? '' } };
  return vendorBackend({
    ...settings,
    keepError: false,
    async send(report, { spooledBy }) {
      const json = client.buildJsonPayload({
        language: 'javascript',
        framework,
        notifier,
        server: { host, pid: process.pid, root: projectRoot() },
        ...deploymentFields(settings.deployment),
        ...(spooledBy && deploymentFields(spooledBy)),
        ...toItem(report, exceptionsWithSource(report, spooledBy, settings.deployment.release)),
      });
      const response = await post(target, json);
      assertAccepted(response, undefined, WAIT_HEADER);
      if (!/"uuid"\s*:\s*"/.test(response.body))
        throw new DeliveryError('the answer did not confirm the item', { retry: false });
    },
  });
}
