import { resolveContext } from '../context/occurrence.js';
import type { Context } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import type { Handler } from '../hub/handler.js';
import { realTimeout } from '../internal/event-loop.js';

/** One call of a {@link TestHandler}. */
export interface HandledRecord {
  error: Error;
  context: Context;
}

/**
 * Records what it is given, for unit tests.
 *
 * @example
 * const handler = new TestHandler();
 * await checkout(order, handler);
 * assert.equal(handler.lastError?.message, 'charge card: declined');
 */
export class TestHandler implements Handler {
  private handled: HandledRecord[] = [];
  private readonly waiters = new Set<() => void>();

  handle(thrown: unknown, context?: Context): void {
    if (thrown === undefined || thrown === null) return;
    const error = asError(thrown, this.handle);
    this.handled.push({ error, context: resolveContext(error, context) });
    for (const waiter of this.waiters) waiter();
  }

  get records(): HandledRecord[] {
    return [...this.handled];
  }

  get count(): number {
    return this.handled.length;
  }

  get errors(): Error[] {
    return this.handled.map(({ error }) => error);
  }

  get lastError(): Error | undefined {
    return this.handled.at(-1)?.error;
  }

  get lastContext(): Context | undefined {
    return this.handled.at(-1)?.context;
  }

  /** Forgets all records. */
  reset(): void {
    this.handled = [];
  }

  /** Resolves with the records once there are `count` of them, or rejects after `timeoutMs` of real time, even under fake timers. */
  waitFor(count = 1, timeoutMs = 2000): Promise<HandledRecord[]> {
    return new Promise((resolve, reject) => {
      const cancelTimeout = realTimeout(() => {
        this.waiters.delete(waiter);
        reject(
          new Error(`TestHandler: expected ${count} errors within ${timeoutMs} ms, but got ${this.count}`),
        );
      }, timeoutMs);
      const waiter = (): void => {
        if (this.count < count) return;
        cancelTimeout();
        this.waiters.delete(waiter);
        resolve(this.records);
      };
      this.waiters.add(waiter);
      waiter();
    });
  }
}
