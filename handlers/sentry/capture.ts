// One event through a client's scopes, integrations and filters, and what became of it. The SDK does not tell.
import type { Event } from '@sentry/node';
import { DeliveryError, type SendOptions } from 'errhub';
import { overriding } from '../vendors/overriding.js';
import type { Client } from './client.js';
import { optionsFor } from './client-options.js';
import { processorsFor } from './processors.js';
import type { Answer } from './rate-limit.js';
import type { Scopes } from './scopes.js';
import { transmit } from './transport.js';

type Outcome = Answer | 'discarded';

/** An event, and all that goes with it to the client. */
export interface Attempt extends Pick<SendOptions, 'signal' | 'spooledBy'> {
  event: Event;
  /** What the client's filters get as `originalException`. */
  error: Error;
  scopes: Scopes;
}

/** From 10 on, a client works on 64 events at most. In a storm, the copies that wait for errhub would crowd ours out. */
const UNQUEUED: object = { _promiseBuffer: { add: async (task: () => unknown) => task() } };

export function capture(client: Client, attempt: Attempt): Promise<Outcome> {
  const { event, scopes } = attempt;
  return new Promise((resolve, reject) => {
    watching(client, attempt, resolve, reject).captureEvent(
      // Without async context, as in a browser, there is no other way to give the isolation scope.
      { ...event, sdkProcessingMetadata: { capturedSpanIsolationScope: scopes.isolation } },
      // The SDK looks at the hint's mechanism to mark a request's session as crashed.
      { mechanism: { handled: event.exception?.values?.[0]?.mechanism?.handled } },
      scopes.current,
    );
  });
}

/** An object that acts as the client for one event, and says how that ends. The client stays as it is. */
function watching(
  client: Client,
  attempt: Attempt,
  resolve: (outcome: Outcome) => void,
  reject: (failure: unknown) => void,
): Client {
  const fail = (cause?: unknown): void =>
    reject(new DeliveryError('a callback of the client threw', { retry: false, cause }));
  const options = optionsFor(client, attempt.spooledBy, fail);
  return overriding(client, {
    ...UNQUEUED,
    getOptions: () => options,
    getEventProcessors: () => processorsFor(client, attempt.event, attempt.error, fail),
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
      const answer = transmit(client, envelope, attempt.signal);
      answer.then(resolve, reject);
      return answer.catch(() => ({})) as ReturnType<Client['sendEnvelope']>;
    },
  });
}
