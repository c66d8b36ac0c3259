import { isEdgeRuntime } from './runtime.js';
import { poll, withTimeout } from './time.js';

/**
 * Counts the work items (such as reports) that are still pending and those that were lost. `flush` uses the
 * counts to wait for pending items and to return false after a loss.
 */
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

  /**
   * Waits for all pending work. Resolves to true if the work finishes within `timeoutMs` and nothing was lost
   * since the previous flush ended.
   */
  async flush(timeoutMs: number): Promise<boolean> {
    const before = this.#lossesAtLastFlush;
    const empty = this.#pending === 0 || (await this.wait(timeoutMs));
    this.#lossesAtLastFlush = this.#losses;
    return empty && this.#losses === before;
  }

  /** Waits for all pending work. Resolves to true if the work finishes within `timeoutMs`. */
  async wait(timeoutMs: number): Promise<boolean> {
    if (this.#pending === 0) return true;
    if (isEdgeRuntime) {
      // Cloudflare Workers do not allow one request to resolve a promise that another request created. The
      // work may finish in another request, so this code polls.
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
