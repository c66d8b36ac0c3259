import { makeNodeTransport, type NodeClient, Scope } from '@sentry/node';
import { DeliveryError, type DeliveryHandlerOptions, fromReport } from 'errhub';
import { watchWire } from '../vendors/wire.js';
import { type Captured, capture } from './capture.js';
import { toEvent } from './event.js';

/** The `send` function for a client: it turns what the SDK and Sentry said into an outcome. */
export function sender(client: NodeClient, isOwn: boolean): DeliveryHandlerOptions['send'] {
  // After a rate limit, which may also come with a 200, the SDK drops events without a word until then.
  let limitedUntil = 0;

  return async (report, { error = fromReport(report) }) => {
    if (!client.getTransport() || client.getOptions().enabled === false) return 'discarded';
    const event = toEvent(report);
    // A client of our own must not pick up the scopes of one that the program has.
    if (isOwn) event.sdkProcessingMetadata = { capturedSpanIsolationScope: new Scope() };

    const wire = watchWire(() => true);
    const result = await capture(client, event, error, isOwn ? new Scope() : undefined);
    if (result === 'discarded') return result;
    const answer = await wire();
    limitedUntil = Math.max(limitedUntil, Date.now() + rateLimitMs(result));
    const retryAfterMs = limitedUntil - Date.now();

    const { statusCode: status } = result;
    if (status !== undefined) {
      if (status >= 200 && status < 300) return undefined;
      const { message, retry } = DeliveryError.fromStatus(status);
      throw new DeliveryError(message, { retry, retryAfterMs });
    }
    if (answer?.error) throw answer.error;
    // A custom transport need not know a status. From the SDK's own, none means that nothing was sent.
    if (
      result.resolved &&
      retryAfterMs <= 0 &&
      client.getOptions().transport.name !== makeNodeTransport.name
    ) {
      return undefined;
    }
    throw new DeliveryError('the SDK did not send it: rate limited, busy or unable to connect', {
      retryAfterMs,
    });
  };
}

/** How long errors are limited for, read as the SDK reads it: "60:error;transaction:org, 10::key". */
function rateLimitMs({ statusCode, headers }: Captured): number {
  const limits = headers?.['x-sentry-rate-limits'];
  if (!limits) {
    const wait = headers?.['retry-after'] ?? (statusCode === 429 ? '60' : undefined);
    return DeliveryError.fromStatus(429, wait).retryAfterMs ?? 0;
  }
  const waits = limits.split(',').map((limit) => {
    const [seconds, categories] = limit.trim().split(':');
    return !categories || categories.split(';').includes('error') ? Number(seconds) * 1000 || 0 : 0;
  });
  return Math.max(...waits);
}
