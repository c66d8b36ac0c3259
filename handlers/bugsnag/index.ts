import Bugsnag, { type Client, type Event } from '@bugsnag/js';
import { type Backend, type DeliveryOptions, deliveryHandler, fromReport } from 'errhub';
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
import { demandAccepted, watchWire } from '../vendors/wire.js';
import { type Filling, filling } from './event.js';
import { besideTheProgram, type FullClient, stateAtHandle } from './program-client.js';

/** A Bugsnag client, as `Bugsnag.start()` and `Bugsnag.createClient()` give it. */
export interface BugsnagClient {
  notify(...args: never[]): void;
  addOnError(...args: never[]): void;
}

/** Options of {@link bugsnagHandler}. `endpoint` is the notify URL of an on-premise installation. */
export type BugsnagOptions = DeliveryOptions &
  SettingsOrClient<Deployment & { apiKey: string | undefined; endpoint?: string | undefined }, BugsnagClient>;

const NAME = 'bugsnag';

/** `notify` would overflow the stack on a cyclic cause, so it is given this, and the event is filled in afterwards. */
const PLACEHOLDER = Object.assign(new Error(), { stack: 'Error\n    at errhub (errhub:1:1)' });

/**
 * Sends reports to Bugsnag, from an API key or through the program's own client.
 *
 * @example
 * const handler = bugsnagHandler({ apiKey: process.env.BUGSNAG_API_KEY });
 */
export function bugsnagHandler(options: BugsnagOptions): Backend {
  demandOptions(NAME, options);
  const { client: given, apiKey, endpoint, environment, release, ...delivery } = options;
  const isOwn = given === undefined;
  if (!isOwn) demandAlone(NAME, { apiKey, endpoint, environment, release });
  const chosen = (isOwn ? quietClient(apiKey, endpoint, { environment, release }) : given) as FullClient;
  const client = chosen?._client ?? chosen;
  const config = client?._config;
  demand(config && typeof client.notify === 'function', NAME, 'client', 'what Bugsnag.start() returns');

  const backend = deliveryHandler({
    ...delivery,
    name: NAME,
    keepError: !isOwn,
    destination: `${config.endpoints.notify} ${config.apiKey}`,
    async send(report, { error = fromReport(report) }) {
      const wire = watchWire((request) => request.hasHeader('bugsnag-api-key'));
      const { passed, failure } = await notify(client, filling(report, error, isOwn));
      return passed ? demandAccepted(await wire(), failure) : 'discarded';
    },
  });
  return isOwn ? backend : besideTheProgram(backend, client);
}

function quietClient(apiKey: unknown, endpoint: unknown, settings: Deployment): Client {
  const notify = optionalUrl(NAME, 'endpoint', endpoint);
  const { environment, release } = deployment(NAME, settings);
  // The types describe the default export as if the package were an ES module.
  return (Bugsnag as unknown as typeof Bugsnag.default).createClient({
    apiKey: credential(NAME, 'apiKey', apiKey, /^[\da-f]{32}$/i, '32 hex digits'),
    // No session is ever sent, but the SDK ignores the one endpoint without the other.
    ...(notify && { endpoints: { notify, sessions: notify } }),
    releaseStage: environment,
    appVersion: release,
    autoDetectErrors: false,
    autoTrackSessions: false,
    enabledBreadcrumbTypes: [],
    redactedKeys: [],
    sendCode: false,
    logger: null,
  });
}

/** An event that a filter or the release stage refuses looks like a success, but never reaches the last callback. */
function notify(
  client: FullClient,
  { first: fill, last }: Filling,
): Promise<{ passed: boolean; failure: unknown }> {
  return new Promise((resolve) => {
    let passed = false;
    const restore = stateAtHandle();
    const first = (event: Event): void => {
      restore(event);
      fill(event);
    };
    // The client copies its callbacks within `notify`, so `first` applies to this event alone.
    client.addOnError(first, true);
    try {
      client.notify(
        PLACEHOLDER,
        (event) => {
          passed = true;
          last(event);
        },
        (failure) => resolve({ passed, failure }),
      );
    } finally {
      client.removeOnError(first);
    }
  });
}
