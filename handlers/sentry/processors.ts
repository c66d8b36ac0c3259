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

/** These only describe the process. They throw if it has no free descriptor, or no working directory. */
const OPTIONAL = ['Context', 'Modules'];

export function processorsFor(
  client: Client,
  event: Event,
  error: Error,
  fail: (cause: unknown) => void,
): EventProcessor[] {
  const isPage = event.platform === 'javascript';
  const first: EventProcessor = (prepared, hint) => {
    // Given to `captureEvent`, the original would be sent only once ever, and LinkedErrors would add its causes again.
    hint.originalException = error;
    return isPage ? ofPage(event, prepared) : overScopes(event, prepared);
  };
  // RequestData would put the raw request in place of the redacted one.
  const bypassed = [...BYPASSED, ...(event.request ? ['RequestData'] : []), ...(isPage ? OPTIONAL : [])];
  const others = client.getEventProcessors().filter(({ id = '' }) => !bypassed.includes(id));
  return [first, ...others.map((processor) => guarded(processor, fail))];
}

/** The SDK does not tell why a processor failed, and only that tells whether to try again. */
function guarded(processor: EventProcessor, fail: (cause: unknown) => void): EventProcessor {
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
function ofPage(
  { level, transaction, breadcrumbs, user }: Event,
  { server_name, ...prepared }: Event,
): Event {
  const { runtime, ...contexts } = prepared.contexts ?? {};
  return { ...prepared, level, transaction, breadcrumbs, user, contexts };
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
