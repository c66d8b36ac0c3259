// One attempt to deliver an event: it turns what the SDK and Sentry said into an outcome.
import { DeliveryError } from 'errhub';
import { watchWire } from '../vendors/wire.js';
import { type Attempt, capture } from './capture.js';
import type { Client, Sdk } from './client.js';
import { rateLimitOf } from './rate-limit.js';

export async function send(sdk: Sdk, client: Client, attempt: Attempt): Promise<'discarded' | undefined> {
  const { enabled, transport } = client.getOptions();
  if (enabled === false || !client.getDsn()) return 'discarded';
  const limit = rateLimitOf(client);
  if (limit.remainingMs > 0) throw new DeliveryError('rate limited', { retryAfterMs: limit.remainingMs });

  const wire = watchWire(() => true);
  const answer = await capture(client, attempt);
  if (answer === 'discarded') return answer;
  limit.note(answer);
  // This also waits until the socket is free for the next send.
  const { refusal = '' } = (await wire()) ?? {};

  const { statusCode: status } = answer;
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
  if ((status >= 200 && status < 300) || refusal.includes('Event already exists')) return undefined;
  const { message, retry } = DeliveryError.fromStatus(status);
  throw new DeliveryError(message, { retry, retryAfterMs: limit.remainingMs });
}
