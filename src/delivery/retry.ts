// Defines whether a failed send is retried, and how long to wait before the retry.
import { setNonEnumerable } from '../errors/metadata.js';

/** Options for the {@link DeliveryError} constructor. */
export interface DeliveryErrorOptions {
  /** Whether to retry the report. Set this to `false` for a permanent failure. Default: `true`. */
  retry?: boolean | undefined;
  /**
   * Pauses sending for the whole backend, not only for this report, for this many milliseconds (one hour at
   * most). Use it when the service is rate limiting. Default: no pause.
   */
  retryAfterMs?: number | undefined;
  /** The underlying error. It becomes the standard `cause` property. */
  cause?: unknown;
}

const BRAND = Symbol.for('errhub.DeliveryError');

/**
 * An error that the `send` function of a `deliveryHandler` can throw to control retries. Any other error that
 * `send` throws is retried with exponential backoff.
 *
 * @example
 * throw new DeliveryError('the project is disabled', { retry: false });
 */
export class DeliveryError extends Error {
  /** Whether the report may be retried. */
  readonly retry: boolean;
  /** How long the backend pauses before it sends more reports, in milliseconds. */
  readonly retryAfterMs: number | undefined;

  /**
   * Creates an error for a failed send.
   *
   * @param message - Why the send failed. It may be written to stderr, so do not include secrets.
   * @param options - Whether and when to retry.
   */
  constructor(message: string, options: DeliveryErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : {});
    this.retry = options.retry ?? true;
    this.retryAfterMs = options.retryAfterMs;
  }

  /**
   * Creates the error for an unsuccessful HTTP response. The statuses 408, 429 and 5xx are retried. Any other
   * status is a permanent failure.
   *
   * @param status - The HTTP status code.
   * @param retryAfter - The value of the `Retry-After` header, in seconds or as a date.
   *
   * @example
   * if (!response.ok) throw DeliveryError.fromStatus(response.status, response.headers.get('retry-after'));
   */
  static fromStatus(status: number, retryAfter?: string | null): DeliveryError {
    const retry = status === 408 || status === 429 || status >= 500;
    const retryAfterMs = retry && retryAfter ? parseRetryAfter(retryAfter) : undefined;
    return new DeliveryError(`HTTP ${status}`, { retry, retryAfterMs });
  }

  static {
    setNonEnumerable(DeliveryError.prototype, 'name', 'DeliveryError');
    Object.defineProperty(DeliveryError.prototype, BRAND, { value: true });
  }
}

/** Checks for a {@link DeliveryError}. Unlike `instanceof`, this works across loaded copies of errhub. */
export function isDeliveryError(error: Error): error is DeliveryError {
  return BRAND in error;
}

function parseRetryAfter(header: string): number | undefined {
  const ms = Number.isNaN(Number(header)) ? Date.parse(header) - Date.now() : Number(header) * 1000;
  return Number.isFinite(ms) ? Math.max(0, ms) : undefined;
}

const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 30_000;
const MAX_PAUSE_MS = 3_600_000;

/**
 * Returns the delay before a retry. It starts at 250 ms and doubles with each attempt, up to 30 seconds.
 * Random jitter of ±25% is then applied, so that many reports do not retry at the same moment.
 */
export function backoffMs(attempts: number): number {
  return Math.min(FIRST_BACKOFF_MS * 2 ** (attempts - 1), MAX_BACKOFF_MS) * (0.75 + Math.random() / 2);
}

/** Tracks how long a backend must stop sending because the service asked for it, as with `Retry-After`. */
export class Pause {
  #until = -Infinity;

  /** The milliseconds until the pause ends. This is zero or negative if the backend is not paused. */
  get leftMs(): number {
    return this.#until - performance.now();
  }

  extend(ms: number): void {
    if (ms > 0) this.#until = Math.max(this.#until, performance.now() + Math.min(ms, MAX_PAUSE_MS));
  }
}
