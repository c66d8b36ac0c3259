// Sends error reports to Airbrake through either of its SDKs, `@airbrake/node` or `airbrake-js`. For errhub,
// the two differ mainly in the names of their private members.
import type { Backend, DeliveryOptions } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { withByteLimit } from '../vendors/event.js';
import { withoutHooks, withWorkingDirectory } from '../vendors/process.js';
import { agentFor } from '../vendors/proxy.js';
import { type Deployment, ENDPOINT, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import { deliver } from './deliver.js';
import { MAX_REPORT_BYTES } from './limits.js';
import { type Notice, toNotice } from './notice.js';
import { throughProgramClient } from './program-client.js';
import { type Client, filtersOf, type Sdk } from './sdk.js';

/** An Airbrake client: a `Notifier` from `@airbrake/node`, or a `Client` from `airbrake-js`. */
export interface AirbrakeClient {
  /** Airbrake's method for reporting an error. */
  notify(...args: never[]): unknown;
  /** Airbrake's method for adding a function that can change or drop each event before it is sent. */
  addFilter(...args: never[]): void;
}

/**
 * Options for `airbrakeHandler`. Pass either `projectId` and `projectKey`, or an existing Airbrake client as
 * `client`.
 */
export type AirbrakeOptions = DeliveryOptions &
  SettingsOrClient<
    Deployment & {
      /** The id of the Airbrake project, a positive integer. Required unless you pass `client`. */
      projectId: number | string | undefined;
      /** The API key of the Airbrake project. Required unless you pass `client`. */
      projectKey: string | undefined;
      /** The base URL of a self-hosted server, such as Errbit. Default: Airbrake's hosted service. */
      endpoint?: string | undefined;
    },
    AirbrakeClient
  >;

function vendorOf(sdk: Sdk): Vendor<Client, { projectId: string; projectKey: string; endpoint?: string }> {
  return {
    name: 'airbrake',
    supported: sdk.supported,
    client: sdk.client,
    credentials: {
      projectId: { form: /^[1-9]\d{0,14}$/, expected: 'a positive integer' },
      projectKey: { form: /^[\w-]+$/, expected: "the project's API key" },
      endpoint: ENDPOINT,
    },
    create: ({ projectId, projectKey, endpoint }, { environment }) =>
      withoutHooks(() =>
        sdk.create({
          projectId: Number(projectId),
          projectKey,
          environment,
          host: endpoint?.replace(/\/+$/, ''),
          // Airbrake's `reporter` option replaces the SDK's HTTP request. With this one, `notify` only
          // returns the finished event, which errhub then posts itself.
          reporter: (notice) => Promise.resolve(notice),
        }),
      ),
    isUsable: (client) =>
      Array.isArray(client[sdk.fields.filters]) && Object.values(sdk.fields).every((field) => client[field]),
  };
}

export function airbrakeBackend(sdk: Sdk, options: AirbrakeOptions): Backend {
  const { client, isOwn, deployment, delivery } = setUp(vendorOf(sdk), options);
  const settings = {
    ...delivery,
    limits: withByteLimit(MAX_REPORT_BYTES, delivery.limits),
    name: 'airbrake',
    destination: String(client[sdk.fields.url]),
    deployment: deployment ?? { environment: (client[sdk.fields.options] as Deployment).environment },
  };
  if (!isOwn) return throughProgramClient(sdk, client, settings);

  const target = { url: settings.destination, agent: agentFor(settings.destination) };
  client[sdk.fields.filters] = filtersOf(sdk, client);
  return vendorBackend({
    ...settings,
    keepError: false,
    async send(report, { spooledBy }) {
      const { errors, ...rest } = toNotice(report);
      const notice: Notice = await withWorkingDirectory(() =>
        client.notify({ ...rest, error: { noStack: true } }),
      );
      const { environment = settings.deployment.environment, release } = spooledBy ?? settings.deployment;
      // Keep only the report's own breadcrumbs (`history`). airbrake-js would add the console output that
      // another Airbrake client in the application has recorded.
      const context = {
        ...notice.context,
        history: rest.context.history,
        environment,
        version: release ?? report.release,
      };
      await deliver(target, { ...notice, errors, context });
    },
  });
}
