// The event processors that one of our events goes through.
import type { Event } from '@sentry/node';
import { joinBreadcrumbs } from '../vendors/breadcrumbs.js';
import { describe } from './breadcrumbs.js';
import type { Client } from './client.js';

type EventProcessor = ReturnType<Client['getEventProcessors']>[number];

/**
 * Integrations that must not see our events. Dedupe drops a retry, and the same error with other
 * context. The others add, unredacted, what the report has already: properties and source lines.
 */
const BYPASSED = ['Dedupe', 'NodeSystemError', 'ExtraErrorData', 'ZodErrors', 'ContextLines'];

export function processorsFor(client: Client, event: Event, error: Error): EventProcessor[] {
  const first: EventProcessor = (prepared, hint) => {
    // Given to `captureEvent`, the original would be sent only once ever, and LinkedErrors would add its causes again.
    hint.originalException = error;
    return overScopes(event, prepared);
  };
  // RequestData would put the raw request in place of the redacted one.
  const bypassed = event.request ? [...BYPASSED, 'RequestData'] : BYPASSED;
  const others = client.getEventProcessors().filter(({ id = '' }) => !bypassed.includes(id));
  // Modules throws if the working directory has been deleted.
  return [
    first,
    ...others.map((processor) => (processor.id === 'Modules' ? optional(processor) : processor)),
  ];
}

function optional(processor: EventProcessor): EventProcessor {
  return (event, hint) => {
    try {
      return processor(event, hint);
    } catch {
      return event;
    }
  };
}

/** The SDK lets a scope overwrite the level and the transaction, and appends its breadcrumbs to ours. */
function overScopes({ level, transaction, request, breadcrumbs = [] }: Event, prepared: Event): Event {
  const theirs = prepared.breadcrumbs?.slice(breadcrumbs.length) ?? [];
  const joined = joinBreadcrumbs(breadcrumbs, theirs, describe);
  // The SDK's name for a request may be its raw path. Any other name is the program's choice.
  const isChosen = prepared.transaction?.startsWith(`${request?.method} `) === false;
  return {
    ...prepared,
    level,
    transaction: isChosen ? prepared.transaction : (transaction ?? prepared.transaction),
    breadcrumbs: joined.length > 0 ? joined : undefined,
  };
}
