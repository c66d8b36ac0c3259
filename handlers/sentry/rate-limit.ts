// Tracks Sentry's rate limits, so that errhub can delay reports until a limit ends. During a rate limit, the
// Sentry SDK silently drops events.
import { DeliveryError } from 'errhub';
import type { Client } from './client.js';

/** The result that a Sentry transport returns after it sends an envelope. */
export interface TransportResponse {
  statusCode?: number | undefined;
  headers?: Record<string, string | null> | undefined;
}

const FIRST_GUESS_MS = 2000;
const MAX_GUESS_MS = 60_000;

const limits = new WeakMap<Client, RateLimit>();

/**
 * Returns the rate limit state for a Sentry client's error events. The first call also subscribes to the
 * responses for the application's own events, because the same limit applies to them.
 */
export function rateLimitOf(client: Client): RateLimit {
  const known = limits.get(client);
  if (known) return known;
  const limit = new RateLimit();
  limits.set(client, limit);
  client.on('afterSendEvent', (_, response) => limit.update(response));
  return limit;
}

class RateLimit {
  /** Whether the client's transport has ever returned an HTTP status. A custom transport may never do so. */
  hasSeenStatus = false;
  #until = 0;
  #guessMs = FIRST_GUESS_MS;

  get remainingMs(): number {
    return Math.max(0, Math.ceil(this.#until - performance.now()));
  }

  update(response: TransportResponse | undefined): void {
    if (response?.statusCode === undefined) return;
    this.hasSeenStatus = true;
    this.#guessMs = FIRST_GUESS_MS;
    this.#until = Math.max(this.#until, performance.now() + waitMsOf(response));
  }

  /**
   * Starts a pause of estimated length, after the SDK dropped an event because of a rate limit that errhub
   * did not see. This happens when the limit came in the response to a session or a span, which no SDK hook
   * exposes. The pause doubles each time, so five retries take longer than Sentry's usual one-minute limit.
   */
  backOff(): void {
    if (this.remainingMs > 0) return;
    this.#until = performance.now() + this.#guessMs;
    this.#guessMs = Math.min(this.#guessMs * 2, MAX_GUESS_MS);
  }
}

/**
 * Returns how many milliseconds Sentry asks the client to wait before it sends more errors. The
 * `X-Sentry-Rate-Limits` header is parsed as the SDK parses it. Its value looks like
 * `60:error;transaction:org, 10::key`, where an empty category list means all categories.
 */
function waitMsOf({ statusCode, headers }: TransportResponse): number {
  const header = headers?.['x-sentry-rate-limits'];
  if (!header) {
    const wait = headers?.['retry-after'] ?? (statusCode === 429 ? '60' : undefined);
    return DeliveryError.fromStatus(429, wait).retryAfterMs ?? 0;
  }
  const waits = header.split(',').map((limit) => {
    const [seconds, categories] = limit.trim().split(':');
    return !categories || categories.split(';').includes('error') ? Number(seconds) * 1000 || 0 : 0;
  });
  return Math.max(...waits);
}
