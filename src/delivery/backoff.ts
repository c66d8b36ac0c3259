// How long to leave a service alone after a failure.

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
