// Limits how many browser reports the server accepts per minute, so that one client cannot use the whole
// limit.

/**
 * Identifies the sender of a report. Either field can be faked, so each has its own limit, and a client that
 * changes one is still limited by the other.
 */
export interface Client {
  /** Identifies one browser tab. */
  tab: string;
  /**
   * The IP address. Many honest visitors may share one, for example behind a proxy that does not pass it on.
   */
  address: string;
}

const MINUTE_MS = 60_000;
/**
 * The fractions of the per-minute limit that one tab and one IP address may use. They apply only after half
 * of the limit has been used.
 */
const TAB_SHARE = 1 / 20;
const ADDRESS_SHARE = 4 / 5;

export class RateLimit {
  readonly #perMinute: number;
  /**
   * The number of accepted reports for each tab and IP address in this minute. Rejected reports add no entry,
   * so the map has at most `2 * perMinute` entries.
   */
  readonly #counts = new Map<string, number>();
  #accepted = 0;
  #end = 0;

  constructor(perMinute: number) {
    this.#perMinute = perMinute;
  }

  get secondsLeft(): number {
    return Math.ceil((this.#end - performance.now()) / 1000);
  }

  /** Counts a report and returns `undefined`, or returns the reason why the report must be rejected. */
  take({ tab, address }: Client): 'total' | 'client' | undefined {
    if (performance.now() >= this.#end) {
      this.#end = performance.now() + MINUTE_MS;
      this.#accepted = 0;
      this.#counts.clear();
    }
    const shares = [
      [`tab ${tab}`, TAB_SHARE],
      [`address ${address}`, address ? ADDRESS_SHARE : 1],
    ] as const;
    const isOverShare = shares.some(
      ([key, share]) => (this.#counts.get(key) ?? 0) >= this.#perMinute * share,
    );
    if (this.#accepted >= this.#perMinute) return 'total';
    if (this.#accepted > this.#perMinute / 2 && isOverShare) return 'client';
    this.#accepted++;
    for (const [key] of shares) this.#counts.set(key, (this.#counts.get(key) ?? 0) + 1);
    return undefined;
  }
}
