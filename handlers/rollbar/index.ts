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

/** A Rollbar client, as created by `new Rollbar()`. Versions 2.26 and 3 of `rollbar` are supported. */
export interface RollbarClient {
  /** Rollbar's method for reporting an error. It is listed only so that TypeScript recognizes a client. */
  error(...args: never[]): unknown;
  /** The client's configuration, from which errhub reads the endpoint, environment and release. */
  options: object;
}

/**
 * Options for {@link rollbarHandler}. Pass either `accessToken`, or an existing Rollbar instance as `client`.
 */
export type RollbarOptions = DeliveryOptions &
  SettingsOrClient<
    Deployment & {
      /** The access token of the Rollbar project. Required unless you pass `client`. */
      accessToken: string | undefined;
      /** The full URL of the item API. Default: `https://api.rollbar.com/api/1/item/`. */
      endpoint?: string | undefined;
    },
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
 * Creates a backend (a handler with a queue and retries) that sends error reports to Rollbar. Requires the
 * `rollbar` package, version 2.26 or 3.
 *
 * @param options - An `accessToken` or your existing Rollbar `client`, and any queue and retry options.
 * @throws A `TypeError` if an option is invalid or the installed SDK is not supported.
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

  // errhub uses the Rollbar SDK only to build the payload, and posts it directly. The SDK accepts no HTTP
  // agent, and all Rollbar instances in a process share one limit of 60 events per minute.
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
        ...deploymentFields(settings.deployment, report.release),
        ...(spooledBy && deploymentFields(spooledBy, report.release)),
        ...toItem(report, exceptionsWithSource(report, spooledBy, settings.deployment.release)),
      });
      const response = await post(target, json);
      assertAccepted(response, undefined, WAIT_HEADER);
      if (!/"uuid"\s*:\s*"/.test(response.body))
        throw new DeliveryError('the response did not confirm the item', { retry: false });
    },
  });
}
