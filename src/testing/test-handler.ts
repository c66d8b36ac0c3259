import { resolveContext } from '../context/occurrence.js';
import type { Context } from '../errors/context.js';
import { asError } from '../errors/to-error.js';
import type { Handler } from '../hub/handler.js';
import { realTimeout } from '../internal/event-loop.js';

/** An error that a {@link TestHandler} received, together with its context. */
export interface HandledRecord {
  /** The error object that was reported. A thrown non-error is converted to an `Error`. */
  error: Error;
  /** The merged context of the error. It is not redacted. */
  context: Context;
}

/**
 * A handler for unit tests. It stores the errors that it receives, so that a test can make assertions on
 * them.
 *
 * @example
 * const handler = new TestHandler();
 * await checkout(order, handler);
 * assert.equal(handler.lastError?.message, 'charge card: declined');
 */
export class TestHandler implements Handler {
  private handled: HandledRecord[] = [];
  private readonly waiters = new Set<() => void>();

  /** Records an error together with its merged context. `null` and `undefined` are ignored. */
  handle(thrown: unknown, context?: Context): void {
    if (thrown === undefined || thrown === null) return;
    const error = asError(thrown, this.handle);
    this.handled.push({ error, context: resolveContext(error, context) });
    for (const waiter of this.waiters) waiter();
  }

  /** All recorded errors with their contexts, oldest first. */
  get records(): HandledRecord[] {
    return [...this.handled];
  }

  /** The number of recorded errors. */
  get count(): number {
    return this.handled.length;
  }

  /** All recorded errors, oldest first. */
  get errors(): Error[] {
    return this.handled.map(({ error }) => error);
  }

  /** The most recent error, or `undefined` if none was recorded. */
  get lastError(): Error | undefined {
    return this.handled.at(-1)?.error;
  }

  /** The context of the most recent error, or `undefined` if no error was recorded. */
  get lastContext(): Context | undefined {
    return this.handled.at(-1)?.context;
  }

  /** Removes all recorded errors. */
  reset(): void {
    this.handled = [];
  }

  /**
   * Waits until at least `count` errors have been recorded, including those recorded before this call.
   *
   * @param count - The number of errors to wait for. Default: 1.
   * @param timeoutMs - The maximum time to wait, in milliseconds. Default: 2000.
   *   Fake timers do not affect it.
   * @returns A promise of all the records. It rejects if the timeout expires first.
   *
   * @example
   * const [record] = await handler.waitFor();
   */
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
