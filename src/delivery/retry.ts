// Defines whether a failed send is retried, and how long to wait before the retry.

export function isRetryable(status: number): boolean {
  return status === 408 || status === 429 || status >= 500;
}

export function parseRetryAfter(header: string): number | undefined {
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

/** Tracks how long to stop sending reports because the remote service asked for it, as with `Retry-After`. */
export class Pause {
  #until = -Infinity;

  /** The milliseconds until the pause ends. This is zero or negative if sending is not paused. */
  get leftMs(): number {
    return this.#until - performance.now();
  }

  extend(ms: number): void {
    if (ms > 0) this.#until = Math.max(this.#until, performance.now() + Math.min(ms, MAX_PAUSE_MS));
  }
}
