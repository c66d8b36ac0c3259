// Passes one event through a Sentry client's scopes, integrations and filters, and finds out whether it was
// sent, dropped or failed. Sentry's `captureEvent` does not return that result.
import type { Event } from '@sentry/node';
import { DeliveryError, type SendOptions } from 'errhub';
import { withOverrides } from '../vendors/backend.js';
import { joinBreadcrumbs } from '../vendors/breadcrumbs.js';
import type { Client } from './client.js';
import { describe } from './event.js';
import type { TransportResponse } from './rate-limit.js';
import type { Scopes } from './scopes.js';
import { transmit } from './transport.js';

type Outcome = TransportResponse | 'discarded';

/** A Sentry event and the other values that are needed for one attempt to send it. */
export interface Attempt extends Pick<SendOptions, 'signal' | 'spooledBy'> {
  event: Event;
  /** The error that `beforeSend` and the event processors receive as `hint.originalException`. */
  error: Error;
  scopes: Scopes;
}

/**
 * Replaces a client's internal queue with one that has no limit. Since Sentry 10, a client processes at most
 * 64 events at once and drops the rest. In a burst of errors, the SDK's own events could fill that queue
 * while errhub delays them to see whether it reports the same errors. errhub's events would then be dropped.
 */
const NO_QUEUE_LIMIT: object = { _promiseBuffer: { add: async (task: () => unknown) => task() } };

/**
 * Marks the attempt to send an event as failed, with no retry. Called when the application's `beforeSend` or
 * a Sentry event processor throws.
 */
type Fail = (cause?: unknown) => void;

export function capture(client: Client, attempt: Attempt): Promise<Outcome> {
  const { event, scopes } = attempt;
  // biome-ignore lint/nursery/noMisusedPromises: sendEnvelope returns the promise, not the executor
  return new Promise((resolve, reject) => {
    const fail: Fail = (cause) =>
      reject(new DeliveryError('a callback of the client threw', { retry: false, cause }));
    const options = optionsFor(client, attempt, fail);
    // `observer` inherits from the client and is used for this one event. Its overrides detect whether the
    // event was sent or dropped. The real client is not modified.
    const observer = withOverrides(client, {
      ...NO_QUEUE_LIMIT,
      getOptions: () => options,
      getEventProcessors: () => processorsFor(client, attempt, fail),
      recordDroppedEvent(reason, category, count) {
        client.recordDroppedEvent(reason, category, count);
        if (reason === 'callback_error') fail();
        else if (reason === 'queue_overflow') reject(new DeliveryError("the SDK's queue is full"));
        else resolve('discarded');
      },
      // Before Sentry 11, a call to `captureException` is the only sign that an event processor threw.
      captureException(...args) {
        fail();
        return client.captureException(...args);
      },
      sendEnvelope(envelope) {
        // Capturing an event can also send a session update. Such an envelope has no `event_id`, and the real
        // client sends it.
        if (!('event_id' in envelope[0])) return client.sendEnvelope(envelope);
        const response = transmit(client, envelope, attempt.signal);
        response.then(resolve, reject);
        return response.catch(() => ({})) as ReturnType<Client['sendEnvelope']>;
      },
    });
    observer.captureEvent(
      // Pass the isolation scope through the SDK's internal metadata. That is the only way to pass it in
      // runtimes without async context, such as browsers.
      { ...event, sdkProcessingMetadata: { capturedSpanIsolationScope: scopes.isolation } },
      // Sentry tracks a session for each request, to compute crash-free rates. The SDK reads
      // `mechanism.handled` from this hint argument to decide whether that session crashed.
      { mechanism: { handled: event.exception?.values?.[0]?.mechanism?.handled } },
      scopes.current,
    );
  });
}

type Options = ReturnType<Client['getOptions']>;

/**
 * Returns the Sentry client's options, adjusted for one errhub event. `fail` is called if the application's
 * `beforeSend` throws or rejects.
 */
function optionsFor(client: Client, { spooledBy }: Attempt, fail: Fail): Options {
  const options = client.getOptions();
  const { beforeSend = (unchanged) => unchanged, environment, release } = options;
  const isThisRelease = !spooledBy || (release !== undefined && spooledBy.release === release);
  return {
    ...options,
    environment: spooledBy?.environment ?? environment,
    ...(!isThisRelease && { release: spooledBy.release, dist: undefined }),
    // Sentry 8 and 9 truncate messages to 250 characters by default, so that default is turned off.
    maxValueLength: options.maxValueLength ?? Number.POSITIVE_INFINITY,
    // Wrap the application's `beforeSend`. Before Sentry 11, the SDK does not record a dropped event when
    // `beforeSend` rejects or returns `undefined`, so errhub would never learn the result.
    async beforeSend(event, hint) {
      // `debug_meta` and `modules` describe the source maps and packages of the running release, so they are
      // removed from a report that comes from another release.
      const prepared = isThisRelease ? event : { ...event, debug_meta: undefined, modules: undefined };
      try {
        const kept = await beforeSend(prepared, hint);
        return typeof kept === 'object' ? kept : null;
      } catch (cause) {
        fail(cause);
        return null;
      }
    },
  };
}

type EventProcessor = ReturnType<Client['getEventProcessors']>[number];

/**
 * The Sentry integrations that are skipped for errhub's events. Dedupe would drop a retry, or the same error
 * with a different context. The others add unredacted error properties and source lines, which the report
 * already contains in redacted form.
 */
const BYPASSED = ['Dedupe', 'NodeSystemError', 'ExtraErrorData', 'ZodErrors', 'ContextLines'];

/**
 * The Sentry integrations whose errors are ignored, because they only add information about the process. They
 * throw if the process has no free file descriptors or its working directory was deleted.
 */
const OPTIONAL = ['Context', 'Modules'];

function processorsFor(client: Client, { event, error }: Attempt, fail: Fail): EventProcessor[] {
  const isBrowser = event.platform === 'javascript';
  const first: EventProcessor = (prepared, hint) => {
    // Set the original error here instead of passing it to `captureEvent`. The SDK captures each error object
    // only once, which would block retries, and its LinkedErrors integration would add the causes a second
    // time.
    hint.originalException = error;
    return isBrowser ? toBrowserEvent(event, prepared) : restoreReportFields(event, prepared);
  };
  // If the event has request data, also skip Sentry's RequestData integration, which would replace the
  // redacted request with the raw one.
  const bypassed = [...BYPASSED, ...(event.request ? ['RequestData'] : []), ...(isBrowser ? OPTIONAL : [])];
  const others = client.getEventProcessors().filter(({ id = '' }) => !bypassed.includes(id));
  return [first, ...others.map((processor) => guarded(processor, fail))];
}

/**
 * Wraps a Sentry event processor to catch its errors. The SDK does not expose why processing failed, and
 * errhub needs the reason to decide whether to retry.
 */
function guarded(processor: EventProcessor, fail: Fail): EventProcessor {
  return (event, hint) => {
    const recover = (cause: unknown): Event | null => {
      if (OPTIONAL.includes(processor.id ?? '')) return event;
      fail(cause);
      return null;
    };
    try {
      const result = processor(event, hint);
      return result && 'then' in result ? result.then((kept) => kept, recover) : result;
    } catch (cause) {
      return recover(cause);
    }
  };
}

/**
 * Removes the server's data (server name, runtime, user and breadcrumbs) from an event that happened in a
 * browser. The server only forwards such an event to Sentry.
 */
function toBrowserEvent(
  { level, transaction, breadcrumbs, user }: Event,
  { server_name, ...prepared }: Event,
): Event {
  const { runtime, ...contexts } = prepared.contexts ?? {};
  return { ...prepared, level, transaction, breadcrumbs, user, contexts };
}

/**
 * Restores the report's level and transaction name, which the Sentry scopes may have overwritten. Also sorts
 * and deduplicates the breadcrumbs, because the SDK appends those of the scopes to those of the report.
 */
function restoreReportFields(
  { level, transaction, request, breadcrumbs = [] }: Event,
  prepared: Event,
): Event {
  const fromScopes = prepared.breadcrumbs?.slice(breadcrumbs.length) ?? [];
  const joined = joinBreadcrumbs(breadcrumbs, fromScopes, describe);
  // A transaction name that starts with the HTTP method was generated by the SDK and may contain the raw
  // path, so the report's route replaces it. Any other name was set by the application and is kept.
  const isCustomName = prepared.transaction?.startsWith(`${request?.method} `) === false;
  return {
    ...prepared,
    level,
    transaction: isCustomName ? prepared.transaction : (transaction ?? prepared.transaction),
    breadcrumbs: joined.length > 0 ? joined : undefined,
  };
}
