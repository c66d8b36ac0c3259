import { type Backend, DeliveryError, type DeliveryOptions, deliveryHandler, fromReport } from 'errhub';
import Rollbar from 'rollbar';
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
import { toItem } from './item.js';
import { type Internals, submit } from './submit.js';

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

const NAME = 'rollbar';

/**
 * Sends reports to Rollbar, from an access token or through the program's own client.
 *
 * @example
 * const handler = rollbarHandler({ accessToken: process.env.ROLLBAR_ACCESS_TOKEN });
 */
export function rollbarHandler(options: RollbarOptions): Backend {
  demandOptions(NAME, options);
  const { client: given, accessToken, endpoint, environment, release, ...delivery } = options;
  const isOwn = given === undefined;
  if (!isOwn) demandAlone(NAME, { accessToken, endpoint, environment, release });
  const rollbar = (isOwn
    ? quietClient(accessToken, endpoint, { environment, release })
    : given) as unknown as Internals;
  demand(Array.isArray(rollbar?.client?.notifier?.transforms), NAME, 'client', 'an instance of Rollbar');

  return deliveryHandler({
    ...delivery,
    name: NAME,
    keepError: !isOwn,
    destination: `${rollbar.options.endpoint} ${rollbar.options.accessToken}`,
    async send(report, { error = fromReport(report) }) {
      const wire = watchWire((request) => request.hasHeader('x-rollbar-access-token'));
      const { gate, failure, result } = await submit(rollbar, toItem(report), error, isOwn);
      if (!gate && (!failure || /not enabled|Transmit disabled/.test(failure.message))) return 'discarded';
      if (gate === 'limited') {
        throw new DeliveryError("the client's itemsPerMinute is used up", { retryAfterMs: 60_000 });
      }

      const answer = await wire();
      demandAccepted(answer, failure, 'x-rate-limit-remaining-seconds');
      if (!result?.uuid) throw new DeliveryError('the answer did not confirm the item', { retry: !answer });
      return undefined;
    },
  });
}

function quietClient(accessToken: unknown, endpoint: unknown, settings: Deployment): Rollbar {
  const { environment, release } = deployment(NAME, settings);
  return new Rollbar({
    accessToken: credential(NAME, 'accessToken', accessToken, /^[\w-]+$/, 'a project access token'),
    endpoint: optionalUrl(NAME, 'endpoint', endpoint),
    environment,
    codeVersion: release,
    // The report is redacted already, and the SDK would print every refusal.
    scrubFields: [],
    scrubHeaders: [],
    overwriteScrubFields: true,
    logLevel: 'disable' as Rollbar.Level,
  });
}
