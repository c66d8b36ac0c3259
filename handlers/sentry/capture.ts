// One event through a client's scopes, integrations and filters, and what became of it. The SDK does not tell.
import type { Event } from '@sentry/node';
import { DeliveryError, type SendOptions } from 'errhub';
import { overriding } from '../vendors/backend.js';
import { joinBreadcrumbs } from '../vendors/event.js';
import type { Client } from './client.js';
import { describe } from './event.js';
import type { TransportResponse } from './rate-limit.js';
import type { Scopes } from './scopes.js';
import { transmit } from './transport.js';

type Outcome = TransportResponse | 'discarded';

/** An event, and all that goes with it to the client. */
export interface Attempt extends Pick<SendOptions, 'signal' | 'spooledBy'> {
  event: Event;
  /** What the client's filters get as `originalException`. */
  error: Error;
  scopes: Scopes;
}

/** From Sentry 10 on, a client works on 64 events at most. In a storm, the copies that wait for errhub would crowd ours out. */
const NO_QUEUE_LIMIT: object = { _promiseBuffer: { add: async (task: () => unknown) => task() } };

/** Called when one of the client's callbacks throws. */
type Fail = (cause?: unknown) => void;

export function capture(client: Client, attempt: Attempt): Promise<Outcome> {
  const { event, scopes } = attempt;
  // biome-ignore lint/nursery/noMisusedPromises: the rule mistakes the return in sendEnvelope for the executor's
  return new Promise((resolve, reject) => {
    const fail: Fail = (cause) =>
      reject(new DeliveryError('a callback of the client threw', { retry: false, cause }));
    const options = optionsFor(client, attempt, fail);
    // This object acts as the client for one event, and tells what became of it. The real client is not changed.
    const observer = overriding(client, {
      ...NO_QUEUE_LIMIT,
      getOptions: () => options,
      getEventProcessors: () => processorsFor(client, attempt, fail),
      recordDroppedEvent(reason, category, count) {
        client.recordDroppedEvent(reason, category, count);
        if (reason === 'callback_error') fail();
        else if (reason === 'queue_overflow') reject(new DeliveryError("the SDK's queue is full"));
        else resolve('discarded');
      },
      // This is all that a client before 11 does when an event processor throws.
      captureException(...args) {
        fail();
        return client.captureException(...args);
      },
      sendEnvelope(envelope) {
        // An event may bring an update of the session with it.
        if (!('event_id' in envelope[0])) return client.sendEnvelope(envelope);
        const response = transmit(client, envelope, attempt.signal);
        response.then(resolve, reject);
        return response.catch(() => ({})) as ReturnType<Client['sendEnvelope']>;
      },
    });
    observer.captureEvent(
      // Without async context, as in a browser, there is no other way to give the isolation scope.
      { ...event, sdkProcessingMetadata: { capturedSpanIsolationScope: scopes.isolation } },
      // The SDK looks at the hint's mechanism to mark a request's session as crashed.
      { mechanism: { handled: event.exception?.values?.[0]?.mechanism?.handled } },
      scopes.current,
    );
  });
}

type Options = ReturnType<Client['getOptions']>;

/** The client's options as they hold for one of our events. `fail` is called if its `beforeSend` does. */
function optionsFor(client: Client, { spooledBy }: Attempt, fail: Fail): Options {
  const options = client.getOptions();
  const { beforeSend = (unchanged) => unchanged, environment, release } = options;
  const isThisRelease = !spooledBy || (release !== undefined && spooledBy.release === release);
  return {
    ...options,
    environment: spooledBy?.environment ?? environment,
    ...(!isThisRelease && { release: spooledBy.release, dist: undefined }),
    // Sentry 8 and 9 cut a message at 250 characters by default.
    maxValueLength: options.maxValueLength ?? Number.POSITIVE_INFINITY,
    // Before 11, the SDK records no drop if this rejects or returns nothing.
    async beforeSend(event, hint) {
      // These two name this release's source maps and packages.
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
 * Integrations that must not see our events. Dedupe drops a retry, and the same error with other
 * context. The others add, unredacted, what the report has already: properties and source lines.
 */
const BYPASSED = ['Dedupe', 'NodeSystemError', 'ExtraErrorData', 'ZodErrors', 'ContextLines'];

/** These only describe the process. They throw if it has no free descriptor, or no working directory. */
const OPTIONAL = ['Context', 'Modules'];

function processorsFor(client: Client, { event, error }: Attempt, fail: Fail): EventProcessor[] {
  const isBrowser = event.platform === 'javascript';
  const first: EventProcessor = (prepared, hint) => {
    // Given to `captureEvent`, the original would be sent only once ever, and LinkedErrors would add its causes again.
    hint.originalException = error;
    return isBrowser ? toBrowserEvent(event, prepared) : restoreReportFields(event, prepared);
  };
  // RequestData would put the raw request in place of the redacted one.
  const bypassed = [...BYPASSED, ...(event.request ? ['RequestData'] : []), ...(isBrowser ? OPTIONAL : [])];
  const others = client.getEventProcessors().filter(({ id = '' }) => !bypassed.includes(id));
  return [first, ...others.map((processor) => guarded(processor, fail))];
}

/** The SDK does not tell why a processor failed, and only that tells whether to try again. */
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

/** A page's event has nothing of the server that has passed it on. */
function toBrowserEvent(
  { level, transaction, breadcrumbs, user }: Event,
  { server_name, ...prepared }: Event,
): Event {
  const { runtime, ...contexts } = prepared.contexts ?? {};
  return { ...prepared, level, transaction, breadcrumbs, user, contexts };
}

/** The SDK lets a scope overwrite the level and the transaction, and appends its breadcrumbs to ours. */
function restoreReportFields(
  { level, transaction, request, breadcrumbs = [] }: Event,
  prepared: Event,
): Event {
  const fromScopes = prepared.breadcrumbs?.slice(breadcrumbs.length) ?? [];
  const joined = joinBreadcrumbs(breadcrumbs, fromScopes, describe);
  // The SDK's name for a request may be its raw path. Any other name is the program's choice.
  const isCustomName = prepared.transaction?.startsWith(`${request?.method} `) === false;
  return {
    ...prepared,
    level,
    transaction: isCustomName ? prepared.transaction : (transaction ?? prepared.transaction),
    breadcrumbs: joined.length > 0 ? joined : undefined,
  };
}
