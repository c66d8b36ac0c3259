// What follows a failed send: whether it is tried again, and when.
import { setHidden } from '../errors/metadata.js';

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

const FIRST_BACKOFF_MS = 250;
const MAX_BACKOFF_MS = 30_000;
const MAX_PAUSE_MS = 3_600_000;

/** The wait of one job, with jitter. */
export function backoffMs(attempts: number): number {
  return Math.min(FIRST_BACKOFF_MS * 2 ** (attempts - 1), MAX_BACKOFF_MS) * (0.75 + Math.random() / 2);
}

/** The wait of a whole backend, which the service has asked for. */
export class Pause {
  #until = -Infinity;

  /** It is not positive once the pause is over. */
  get leftMs(): number {
    return this.#until - performance.now();
  }

  extend(ms: number): void {
    if (ms > 0) this.#until = Math.max(this.#until, performance.now() + Math.min(ms, MAX_PAUSE_MS));
  }
}
