import type { Context } from '../errors/context.js';
import type { Rule } from '../internal/options.js';
import { isObject } from '../internal/safe-access.js';

/**
 * Where errors go. Code depends on this interface; the program's top level decides what is behind it.
 *
 * Context travels beside the error, so a handler sees the very object that was thrown. Call a handler
 * through `handle`, `flush` and `close`: they make it impossible for it to hurt the caller.
 *
 * @example
 * const counter: Handler = { handle: () => metrics.increment('errors') };
 */
export interface Handler {
  /** Takes an error. If it returns a promise, `flush` waits for that. */
  handle(error: unknown, context?: Context): void;
  /** Waits for what is under way. `true` means that none of it is left, and none was lost. */
  flush?(timeoutMs: number): Promise<boolean>;
  /** Releases what the handler holds. */
  close?(timeoutMs: number): Promise<boolean>;
}

/**
 * Discards everything.
 *
 * @example
 * constructor(private readonly errors: Handler = noopHandler) {}
 */
export const noopHandler: Handler = Object.freeze({ handle(): void {} });

export const aHandler: Rule = {
  expected: 'a Handler, an object with a handle method',
  accepts: (value) => isObject(value) && typeof (value as Handler).handle === 'function',
};
