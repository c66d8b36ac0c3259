// The code that sends reports to Sentry, shared by `errhub/sentry` and `errhub/sentry-sdk`. It sends events
// either through one fixed Sentry client, or through the client that is current when the error is handled.
import { type Backend, DeliveryError, type DeliveryOptions, fromReport } from 'errhub';
import { vendorBackend } from '../vendors/backend.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { observeResponse } from '../vendors/observe-response.js';
import { type Attempt, capture } from './capture.js';
import { type Client, destinationOf, isClient, type Sdk } from './client.js';
import { dropDuplicates, projectOf } from './duplicates.js';
import { toEvent } from './event.js';
import { rateLimitOf } from './rate-limit.js';
import { hasFingerprint, joinTrace, type Scopes, scopeCopier, traceFor } from './scopes.js';

/** The Sentry SDK and the Sentry client through which errhub sends events. */
export interface Source {
  sdk: Sdk;
  /** The client that sends the events. Default: the result of `sdk.getClient()` when an error is handled. */
  client?: Client;
  /**
   * Creates empty Sentry scopes. Set only when errhub created the client from a DSN, because that client must
   * not pick up the user, tags and breadcrumbs of the application's own Sentry client.
   */
  emptyScopes?: (() => Scopes) | undefined;
  /**
   * True if the application set no release, so the Sentry SDK guessed one from environment variables. The
   * release of each report is then used instead of that guess.
   */
  isReleaseGuessed?: boolean;
}

/** The Sentry client and a copy of its scopes, saved at the time the error was handled. */
interface Captured {
  client: Client | undefined;
  scopes: Scopes;
}

const NO_CLIENT = 'there is no client of Sentry 8 to 11: has Sentry.init() run?';

export function sentryBackend(
  { sdk, client: fixedClient, emptyScopes, isReleaseGuessed }: Source,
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
      // Remember the error, so that errhub can drop a second event for it from the application's own Sentry
      // client. If the application has no such client, nothing else can send the error, so skip this.
      const mayDuplicate = !emptyScopes || sdk.getClient() !== undefined;
      if (client && mayDuplicate) projectOf(client).recordReported(error, context, backend);
      return emptyScopes ? undefined : { client, scopes: copyScopes(Boolean(context.$request)) };
    },
    async send(report, { signal, error = fromReport(report), captured, spooledBy }) {
      const client = captured?.client ?? currentClient();
      if (!isClient(client)) throw new DeliveryError(NO_CLIENT);
      const trace = traceFor(report, captured?.scopes);
      const exceptions = exceptionsWithSource(report, spooledBy, client.getOptions().release);
      const event = toEvent({ ...report, trace }, exceptions);
      if (isReleaseGuessed || !(spooledBy ?? client.getOptions()).release) event.release = report.release;
      // If no Sentry scopes were saved with the report (for example, because it was read from disk), use the
      // current scopes. Passing `true` removes their process-wide breadcrumbs, which are unrelated to this
      // report.
      const scopes = joinTrace(emptyScopes?.() ?? captured?.scopes ?? copyScopes(true), trace);
      // errhub sets a default fingerprint on each event. If the application set one on a Sentry scope, remove
      // the default. Otherwise Sentry would join the two, and the application's grouping would not apply.
      if (!report.fingerprint && hasFingerprint(scopes)) event.fingerprint = undefined;
      return send(sdk, client, { event, error, scopes, spooledBy, signal });
    },
  });

  dropDuplicates(backend, sdk, emptyScopes ? undefined : fixedClient);
  return backend;
}

/**
 * Makes one attempt to send an event. Resolves if Sentry accepted the event, resolves to `'discarded'` if the
 * client is disabled or filtered the event out, and throws otherwise.
 */
async function send(sdk: Sdk, client: Client, attempt: Attempt): Promise<'discarded' | undefined> {
  const { enabled, transport } = client.getOptions();
  if (enabled === false || !client.getDsn()) return 'discarded';
  const limit = rateLimitOf(client);
  if (limit.remainingMs > 0) throw new DeliveryError('rate limited', { retryAfterMs: limit.remainingMs });

  const getResponse = observeResponse(() => true);
  const response = await capture(client, attempt);
  if (response === 'discarded') return response;
  limit.update(response);
  // Awaiting the response also waits for the request to close, so that the next send can reuse the socket.
  const { errorBody = '' } = (await getResponse()) ?? {};

  const { statusCode: status } = response;
  if (status === undefined) {
    // The transport returned no HTTP status. A custom transport may never return one, so that counts as a
    // success. For a built-in transport, or one that has returned a status before, it means that the SDK did
    // not send the event.
    const isBuiltIn = [sdk.makeNodeTransport, sdk.makeFetchTransport].some(
      (make) => make?.name === transport.name,
    );
    if (!isBuiltIn && !limit.hasSeenStatus) return undefined;
    limit.backOff();
    throw new DeliveryError('the SDK did not send it: rate limited or busy', {
      retryAfterMs: limit.remainingMs,
    });
  }
  // "Event already exists" counts as a success. Bugsink, a Sentry-compatible server, rejects a retry with
  // this message when the first attempt arrived but its response was lost.
  if ((status >= 200 && status < 300) || errorBody.includes('Event already exists')) return undefined;
  const { message, retry } = DeliveryError.fromStatus(status);
  throw new DeliveryError(message, { retry, retryAfterMs: limit.remainingMs });
}
