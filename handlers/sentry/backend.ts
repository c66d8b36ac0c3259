// What `errhub/sentry` and `errhub/sentry-sdk` share: a backend on one client, or on whichever is current.
import { type Backend, DeliveryError, type DeliveryOptions, fromReport } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { observeResponse } from '../vendors/observe-response.js';
import { type Attempt, capture } from './capture.js';
import { type Client, destinationOf, isClient, type Sdk } from './client.js';
import { dropDuplicates, projectOf } from './duplicates.js';
import { toEvent } from './event.js';
import { rateLimitOf } from './rate-limit.js';
import { joinTrace, type Scopes, scopeCopier, traceFor } from './scopes.js';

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
  { sdk, client: fixedClient, emptyScopes }: Source,
  options: DeliveryOptions,
): Backend {
  const currentClient = (): Client | undefined => fixedClient ?? sdk.getClient<Client>();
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
      const mayDuplicate = !emptyScopes || sdk.getClient() !== undefined;
      if (client && mayDuplicate) projectOf(client).claim(error, context, backend);
      return emptyScopes ? undefined : { client, scopes: copyScopes(Boolean(context.$request)) };
    },
    async send(report, { signal, error = fromReport(report), captured, spooledBy }) {
      const client = captured?.client ?? currentClient();
      if (!isClient(client)) throw new DeliveryError(NO_CLIENT);
      const trace = traceFor(report, captured?.scopes);
      const event = toEvent(
        { ...report, trace },
        exceptionsWithSource(report, spooledBy, client.getOptions().release),
      );
      // Without scopes of its own, a report must not take the breadcrumbs of this later moment.
      const scopes = joinTrace(emptyScopes?.() ?? captured?.scopes ?? copyScopes(true), trace);
      return send(sdk, client, { event, error, scopes, spooledBy, signal });
    },
  });

  dropDuplicates(backend, sdk, emptyScopes ? undefined : fixedClient);
  return backend;
}

/** One attempt to deliver an event. It turns what the SDK and Sentry said into an outcome. */
async function send(sdk: Sdk, client: Client, attempt: Attempt): Promise<'discarded' | undefined> {
  const { enabled, transport } = client.getOptions();
  if (enabled === false || !client.getDsn()) return 'discarded';
  const limit = rateLimitOf(client);
  if (limit.remainingMs > 0) throw new DeliveryError('rate limited', { retryAfterMs: limit.remainingMs });

  const getResponse = observeResponse(() => true);
  const response = await capture(client, attempt);
  if (response === 'discarded') return response;
  limit.update(response);
  // This also waits until the socket is free for the next send.
  const { errorBody = '' } = (await getResponse()) ?? {};

  const { statusCode: status } = response;
  if (status === undefined) {
    // A custom transport need not know a status. From any other, none means that nothing was sent.
    const isBuiltIn = [sdk.makeNodeTransport, sdk.makeFetchTransport].some(
      (make) => make?.name === transport.name,
    );
    if (!isBuiltIn && !limit.hasSeenStatus) return undefined;
    limit.guess();
    throw new DeliveryError('the SDK did not send it: rate limited or busy', {
      retryAfterMs: limit.remainingMs,
    });
  }
  // Bugsink refuses a retry of an event whose first answer was lost.
  if ((status >= 200 && status < 300) || errorBody.includes('Event already exists')) return undefined;
  const { message, retry } = DeliveryError.fromStatus(status);
  throw new DeliveryError(message, { retry, retryAfterMs: limit.remainingMs });
}
