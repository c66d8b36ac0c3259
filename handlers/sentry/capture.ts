// One event through a Sentry client, and what became of it. The SDK itself tells neither.
import type { Event, EventHint, NodeClient, Scope } from '@sentry/node';
import { DeliveryError } from 'errhub';
import { overriding } from '../vendors/sdk.js';

type EventProcessor = ReturnType<NodeClient['getEventProcessors']>[number];

/** What the transport said, and whether it said so without throwing. */
export interface Captured {
  statusCode?: number | undefined;
  headers?: Record<string, string | null> | undefined;
  resolved: boolean;
}

/**
 * Integrations that must not see our events. Dedupe drops a retry, and the same error with other
 * context. The others add, unredacted, what the report has already: properties and source lines.
 */
const BYPASSED = ['Dedupe', 'NodeSystemError', 'ExtraErrorData', 'ZodErrors', 'ContextLines'];

export function capture(
  client: NodeClient,
  event: Event,
  error: Error,
  scope?: Scope,
): Promise<Captured | 'discarded'> {
  // RequestData would put the raw request in place of the redacted one.
  const bypassed = event.request ? [...BYPASSED, 'RequestData'] : BYPASSED;
  // Given to `captureEvent`, the original would be sent only once ever, and LinkedErrors would add its causes again.
  const first: EventProcessor = (prepared, hint: EventHint) => {
    hint.originalException = error;
    return { ...prepared, level: event.level };
  };

  return new Promise((resolve, reject) => {
    let resolved = false;
    const watched = overriding(client, {
      getEventProcessors: () => [
        first,
        ...client.getEventProcessors().filter(({ id = '' }) => !bypassed.includes(id)),
      ],
      recordDroppedEvent(reason, category, count) {
        client.recordDroppedEvent(reason, category, count);
        if (reason === 'callback_error') {
          reject(new DeliveryError('a callback of the client threw', { retry: false }));
        } else resolve(reason === 'queue_overflow' ? { resolved: false } : 'discarded');
      },
      emit(hook: string, ...args: unknown[]) {
        (client.emit as (hook: string, ...args: unknown[]) => void)(hook, ...args);
        if (hook === 'afterEnvelope') {
          resolved ||= (args[0] as [{ event_id?: string }])[0].event_id !== undefined;
        }
        if (hook === 'afterSendEvent') resolve({ ...(args[1] as object), resolved });
      },
    });
    // The SDK looks at the hint's mechanism to mark a request's session as crashed.
    watched.captureEvent(
      event,
      { mechanism: { handled: event.exception?.values?.[0]?.mechanism?.handled } },
      scope,
    );
  });
}
