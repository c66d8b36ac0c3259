import { Backlog } from '../base/backlog.js';
import type { Fate } from '../hub/receiver.js';

/** What became of a backend's reports. `handled` is always the sum of the rest. */
export interface DeliveryStats {
  /** Given to the backend, or read back from the spool. */
  handled: number;
  /** Accepted by the service. */
  delivered: number;
  /** Refused by the program's own vendor filter. */
  discarded: number;
  /** Refused by the service, or out of retries. */
  failed: number;
  /** Given up unsent: no room, too old, or the backend was closed. */
  dropped: number;
  /** In the queue, on the wire or in the spool. */
  pending: number;
}

export type Outcome = NonNullable<Fate['outcome']>;

/** Each report is opened once and settled at most once, so the sums cannot drift. */
export class Ledger {
  readonly backlog = new Backlog();
  readonly #counts = { handled: 0, delivered: 0, discarded: 0, failed: 0, dropped: 0 };

  open(): void {
    this.#counts.handled++;
    this.backlog.add();
  }

  settle(outcome: Outcome): void {
    this.#counts[outcome]++;
    if (outcome === 'failed' || outcome === 'dropped') this.backlog.noteLoss();
    this.backlog.remove();
  }

  stats(): DeliveryStats {
    return { ...this.#counts, pending: this.backlog.pending };
  }
}
