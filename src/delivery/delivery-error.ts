import { setHidden } from '../errors/link.js';

/** Options of {@link DeliveryError}. */
export interface DeliveryErrorOptions {
  /** Whether trying again can help. Default: `true`, as for any other rejection of `send`. */
  retry?: boolean | undefined;
  /** Pauses the whole backend for this long. */
  retryAfterMs?: number | undefined;
  cause?: unknown;
}

const BRAND = Symbol.for('errhub.DeliveryError');

/**
 * Tells `deliveryHandler` what to do about a failed send.
 *
 * @example
 * throw new DeliveryError('the project is disabled', { retry: false });
 */
export class DeliveryError extends Error {
  readonly retry: boolean;
  readonly retryAfterMs: number | undefined;

  constructor(message: string, options: DeliveryErrorOptions = {}) {
    super(message, 'cause' in options ? { cause: options.cause } : {});
    this.retry = options.retry ?? true;
    this.retryAfterMs = options.retryAfterMs;
  }

  /**
   * The error for an HTTP status: 408, 429 and 5xx are retried, and others fail at once.
   * `retryAfter` is a `Retry-After` header, in seconds or as a date.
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
    setHidden(DeliveryError.prototype, 'name', 'DeliveryError');
    Object.defineProperty(DeliveryError.prototype, BRAND, { value: true });
  }
}

/** Recognises those of another loaded copy of errhub too. */
export function isDeliveryError(error: Error): error is DeliveryError {
  return BRAND in error;
}

function parseRetryAfter(header: string): number | undefined {
  const ms = Number.isNaN(Number(header)) ? Date.parse(header) - Date.now() : Number(header) * 1000;
  return Number.isFinite(ms) ? Math.max(0, ms) : undefined;
}
