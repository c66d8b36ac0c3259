// Sentry's rate limits. Once it has met one, the SDK drops events without a word until it is over.
import { DeliveryError } from 'errhub';
import type { Client } from './client.js';

/** What a transport says of an envelope. */
export interface TransportResponse {
  statusCode?: number | undefined;
  headers?: Record<string, string | null> | undefined;
}

const FIRST_GUESS_MS = 2000;
const MAX_GUESS_MS = 60_000;

const limits = new WeakMap<Client, RateLimit>();

/** The limit on a client's errors. From the first call on, it follows the answers to the program's events too. */
export function rateLimitOf(client: Client): RateLimit {
  const known = limits.get(client);
  if (known) return known;
  const limit = new RateLimit();
  limits.set(client, limit);
  client.on('afterSendEvent', (_, response) => limit.update(response));
  return limit;
}

class RateLimit {
  /** Whether the client's transport has ever told a status. */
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
   * The SDK has dropped an event for a limit that we have not seen: no hook shows the answer to a session or
   * a span. The waits double, so that five retries outlast Sentry's usual minute.
   */
  guess(): void {
    if (this.remainingMs > 0) return;
    this.#until = performance.now() + this.#guessMs;
    this.#guessMs = Math.min(this.#guessMs * 2, MAX_GUESS_MS);
  }
}

/** How long errors are limited for, read as the SDK reads it: "60:error;transaction:org, 10::key". */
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
