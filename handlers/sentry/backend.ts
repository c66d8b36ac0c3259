// What `errhub/sentry` and `errhub/sentry-sdk` share: a backend on one client, or on whichever is current.
import { type Backend, DeliveryError, type DeliveryOptions, fromReport } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { linksWithSource } from '../vendors/event.js';
import { type Client, destinationOf, isClient, type Sdk } from './client.js';
import { dropDuplicates, projectOf } from './duplicates.js';
import { toEvent } from './event.js';
import { joinTrace, type Scopes, scopeCopier, traceFor } from './scopes.js';
import { send } from './send.js';

/** Whom a backend sends through. */
export interface Source {
  sdk: Sdk;
  /** Default: the SDK's current one. */
  client?: Client;
  /** For a client of our own, which must not pick up the scopes of one that the program has. */
  emptyScopes?: (() => Scopes) | undefined;
}

/** What the SDK knew when the error was handled. */
interface Captured {
  client: Client | undefined;
  scopes: Scopes;
}

const NO_CLIENT = 'there is no client of Sentry 8 to 11: has Sentry.init() run?';

export function sentryBackend(
  { sdk, client: fixed, emptyScopes }: Source,
  options: DeliveryOptions,
): Backend {
  const currentClient = (): Client | undefined => fixed ?? sdk.getClient<Client>();
  const copyScopes = scopeCopier(sdk);
  const initial = currentClient();
  const { environment = 'production', release } = initial?.getOptions() ?? {};

  const backend: Backend = vendorBackend<Captured | undefined>({
    ...options,
    name: 'sentry',
    destination: destinationOf(initial),
    deployment: { environment, release },
    keepError: !emptyScopes,
    capture(error, context) {
      const client = currentClient();
      // Only a client of the program's could send a copy.
      const isContested = !emptyScopes || sdk.getClient() !== undefined;
      if (client && isContested) projectOf(client).claim(error, context, backend);
      return emptyScopes ? undefined : { client, scopes: copyScopes(Boolean(context.$request)) };
    },
    async send(report, { signal, error = fromReport(report), captured, spooledBy }) {
      const client = captured?.client ?? currentClient();
      if (!isClient(client)) throw new DeliveryError(NO_CLIENT);
      const trace = traceFor(report, captured?.scopes);
      const event = toEvent(
        { ...report, trace },
        linksWithSource(report, spooledBy, client.getOptions().release),
      );
      // Without scopes of its own, a report must not take the breadcrumbs of this later moment.
      const scopes = joinTrace(emptyScopes?.() ?? captured?.scopes ?? copyScopes(true), trace);
      return send(sdk, client, { event, error, scopes, spooledBy, signal });
    },
  });

  dropDuplicates(backend, sdk, emptyScopes ? undefined : fixed);
  return backend;
}
