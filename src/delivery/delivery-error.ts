import { setNonEnumerable } from '../errors/metadata.js';
import { isRetryable, parseRetryAfter } from './retry.js';

/** Options for the {@link DeliveryError} constructor. */
export interface DeliveryErrorOptions {
  /** Whether to retry the report. Set this to `false` for a permanent failure. Default: `true`. */
  retry?: boolean | undefined;
  /**
   * Pauses the sending of all of this handler's reports, not only this one, for this many milliseconds (one
   * hour at most). Use it when the service is rate limiting. Default: no pause.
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
  /** How long the handler pauses before it sends more reports, in milliseconds. */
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
    const retry = isRetryable(status);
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
