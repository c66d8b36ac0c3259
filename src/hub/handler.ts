import type { Context } from '../errors/context.js';
import type { Rule } from '../internal/options.js';
import { isObject } from '../internal/safe-access.js';

/**
 * A destination for errors, such as Sentry or the console. Application code depends only on this interface,
 * and the application's entry point chooses the implementation.
 *
 * Context is a separate argument, so a handler receives the same error object that was thrown. Call a handler
 * through the `handle`, `flush` and `close` functions. They protect the caller from a handler that throws,
 * rejects or never settles.
 *
 * @example
 * const counter: Handler = { handle: () => metrics.increment('errors') };
 */
export interface Handler {
  /** Receives an error and its context. If this method returns a promise, `flush` waits for that promise. */
  handle(error: unknown, context?: Context): void;
  /** Waits up to `timeoutMs` for pending reports. Resolves to `true` if all finished and none was lost. */
  flush?(timeoutMs: number): Promise<boolean>;
  /** Releases the handler's resources, such as timers and sockets. Resolves to `true` on success. */
  close?(timeoutMs: number): Promise<boolean>;
}

/**
 * A handler that discards every error. It is useful as a default value.
 *
 * @example
 * class Checkout {
 *   constructor(private readonly errors: Handler = noopHandler) {}
 * }
 */
export const noopHandler: Handler = Object.freeze({ handle(): void {} });

export const aHandler: Rule = {
  expected: 'a Handler, an object with a handle method',
  accepts: (value) => isObject(value) && typeof (value as Handler).handle === 'function',
};
