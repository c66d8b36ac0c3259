// What `@airbrake/node` and `airbrake-js` share, which is all but the names of their insides.
import type { Backend, DeliveryOptions } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { limitedTo } from '../vendors/event.js';
import { withoutHooks, withWorkingDirectory } from '../vendors/process.js';
import { agentFor } from '../vendors/proxy.js';
import { type Deployment, ENDPOINT, type SettingsOrClient, setUp, type Vendor } from '../vendors/set-up.js';
import { deliver } from './deliver.js';
import { MAX_REPORT_BYTES } from './limits.js';
import { type Notice, toNotice } from './notice.js';
import { throughProgramClient } from './program-client.js';
import { type Client, filtersOf, type Sdk } from './sdk.js';

/** An Airbrake client: a `Notifier` of `@airbrake/node`, or a `Client` of `airbrake-js`. */
export interface AirbrakeClient {
  notify(...args: never[]): unknown;
  addFilter(...args: never[]): void;
}

/** Options of `airbrakeHandler`. `endpoint` is the host, such as that of an Errbit. */
export type AirbrakeOptions = DeliveryOptions &
  SettingsOrClient<
    Deployment & {
      projectId: number | string | undefined;
      projectKey: string | undefined;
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
          // With this, `notify` gives the completed notice back instead of sending it.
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
    limits: limitedTo(MAX_REPORT_BYTES, delivery.limits),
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
      // airbrake-js would add the console lines that another client of the program has recorded.
      const context = { ...notice.context, history: rest.context.history, environment, version: release };
      await deliver(target, { ...notice, errors, context });
    },
  });
}
