// What `@airbrake/node` and `airbrake-js` share, which is all but the names of their insides.
import { type Backend, DeliveryError, type DeliveryOptions, deliveryHandler } from 'errhub';
import {
  credential,
  type Deployment,
  demand,
  demandAlone,
  demandOptions,
  deployment,
  optionalUrl,
  type SettingsOrClient,
} from '../vendors/options.js';
import { intercepting, overriding, withoutHooks } from '../vendors/sdk.js';
import { demandAccepted, watchWire } from '../vendors/wire.js';
import { MAX_REPORT_BYTES, type Notice, toNotice } from './notice.js';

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

/** One of the two SDKs. */
export interface Sdk {
  /** Completes "client must be …". */
  description: string;
  /** The client's private fields. */
  fields: { filters: string; url: string };
  create(settings: { projectId: number; projectKey: string; environment: string; host?: string }): unknown;
}

type Filter = (notice: Notice) => Notice | null;

interface Client {
  notify(notice: object): PromiseLike<{ error?: unknown }>;
  addFilter(filter: Filter): void;
  [field: string]: unknown;
}

const NAME = 'airbrake';

/**
 * Both SDKs start with four filters made for browsers, which our notices skip. One drops an error that
 * repeats within a second, a retry too, and one drops any whose top frame is native, as `JSON.parse` is.
 */
const BROWSER_FILTERS = 4;

export function airbrakeBackend(sdk: Sdk, options: AirbrakeOptions): Backend {
  demandOptions(NAME, options);
  const { client: given, projectId, projectKey, endpoint, environment, release, ...delivery } = options;
  const isOwn = given === undefined;
  if (!isOwn) demandAlone(NAME, { projectId, projectKey, endpoint, environment, release });
  const client = (isOwn ? quietClient(sdk, options) : given) as Client;
  demand(Array.isArray(client?.[sdk.fields.filters]), NAME, 'client', sdk.description);
  const version = deployment(NAME, { release }).release;

  demand(typeof (delivery.limits ?? {}) === 'object', NAME, 'limits', 'an object');

  const backend = deliveryHandler({
    ...delivery,
    limits: { ...delivery.limits, bytes: delivery.limits?.bytes ?? MAX_REPORT_BYTES },
    name: NAME,
    keepError: false,
    destination: String(client[sdk.fields.url]),
    async send(report) {
      const wire = watchWire((request) => request.path.includes('/notices'));
      const { passed, failure } = await notify(sdk, client, toNotice(report, version), isOwn);
      return passed ? demandAccepted(await wire(), failure, 'x-ratelimit-delay') : 'discarded';
    },
  });
  return isOwn ? backend : mutingCrashHooks(backend, client);
}

function quietClient(sdk: Sdk, { projectId, projectKey, endpoint, environment }: AirbrakeOptions): unknown {
  const host = optionalUrl(NAME, 'endpoint', endpoint)?.replace(/\/+$/, '');
  const settings = {
    projectId: Number(
      credential(NAME, 'projectId', String(projectId), /^[1-9]\d{0,14}$/, 'a positive integer'),
    ),
    projectKey: credential(NAME, 'projectKey', projectKey, /^[\w-]+$/, "the project's API key"),
    environment: deployment(NAME, { environment }).environment,
    ...(host && { host }),
  };
  return withoutHooks(() => sdk.create(settings));
}

async function notify(
  sdk: Sdk,
  client: Client,
  { errors, ...rest }: Notice,
  isOwn: boolean,
): Promise<{ passed: boolean; failure: unknown }> {
  let passed = false;
  const first: Filter = (notice) => ({ ...notice, errors });
  const last: Filter = (notice) => {
    passed = true;
    // Neither is redacted: the command line, and the console lines that another client of the program recorded.
    delete (notice.params?.process as { argv?: unknown } | undefined)?.argv;
    if (isOwn) delete notice.context.history;
    return notice;
  };
  const filters = [first, ...(client[sdk.fields.filters] as Filter[]).slice(BROWSER_FILTERS), last];
  try {
    const { error } = await overriding(client, { [sdk.fields.filters]: filters }).notify({
      ...rest,
      error: { noStack: true },
    });
    return { passed, failure: error };
  } catch (cause) {
    throw new DeliveryError(passed ? 'the notice is too large' : 'a filter of the client threw', {
      retry: false,
      cause,
    });
  }
}

/** A client always has crash hooks, and no setting turns them off. */
function mutingCrashHooks(backend: Backend, client: Client): Backend {
  let crash: Error | undefined;
  client.addFilter((notice) => {
    const isEcho =
      crash?.name === 'NonError' || (crash && notice.errors[0]?.message === (crash.message || String(crash)));
    return isEcho && !notice.context.reportId ? null : notice;
  });
  return intercepting(backend, (proceed, error, context) => {
    if (context?.$unhandled) {
      crash = error as Error;
      process.nextTick(() => {
        if (context.$severity !== 'fatal') crash = undefined;
      });
    }
    proceed();
  });
}
