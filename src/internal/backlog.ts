import { isEdgeRuntime } from './runtime.js';
import { poll, withTimeout } from './time.js';

/** Counts unfinished work and lost work, so that `flush` can wait for the one and tell of the other. */
export class PendingWork {
  #pending = 0;
  #losses = 0;
  #lossesAtLastFlush = 0;
  readonly #waiters = new Set<(empty: true) => void>();

  get pending(): number {
    return this.#pending;
  }

  add(): void {
    this.#pending++;
  }

  remove(): void {
    if (--this.#pending === 0) for (const wake of this.#waiters) wake(true);
  }

  recordLoss(): void {
    this.#losses++;
  }

  /** `true` if all work ends in time, and none was lost since the previous flush ended. */
  async flush(timeoutMs: number): Promise<boolean> {
    const before = this.#lossesAtLastFlush;
    const empty = this.#pending === 0 || (await this.wait(timeoutMs));
    this.#lossesAtLastFlush = this.#losses;
    return empty && this.#losses === before;
  }

  /** `true` if all work ends in time. */
  async wait(timeoutMs: number): Promise<boolean> {
    if (this.#pending === 0) return true;
    if (isEdgeRuntime) {
      // Workers forbid the request in which the work ends to settle a promise of this one.
      const emptied = poll(() => this.#pending === 0, timeoutMs);
      return withTimeout(emptied, timeoutMs);
    }
    let waiter: (empty: true) => void;
    const emptied = new Promise<boolean>((resolve) => {
      waiter = resolve;
      this.#waiters.add(resolve);
    });
    return withTimeout(emptied, timeoutMs).finally(() => this.#waiters.delete(waiter));
  }
}
