import type { Context } from '../errors/context.js';
import { messageOf, nameOf } from '../errors/describe.js';
import { hasCause } from '../errors/find-cause.js';
import type { HandledRecord } from './test-handler.js';

/** Part of the message, a pattern for it, or a class or error that is anywhere among the causes. */
export type ErrorExpectation = string | RegExp | Error | (abstract new (...args: never[]) => unknown);

/** The matchers' types, which importing this module adds to `expect`. */
export interface ErrhubMatchers<R> {
  /** Whether a `TestHandler` was given such an error, with at least this context. */
  toHaveHandled(error?: ErrorExpectation, context?: Context): R;
}

declare global {
  // vitest reads this interface too.
  namespace jest {
    // biome-ignore lint/complexity/noBannedTypes: a merged interface must repeat the original's parameters
    interface Matchers<R, T = {}> extends ErrhubMatchers<R> {}
  }
}

// For `import { expect } from '@jest/globals'`.
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> extends ErrhubMatchers<R> {}
}

/** What both runners give a matcher as `this`. */
interface Runner {
  equals(actual: unknown, expected: unknown): boolean;
  utils: { stringify(value: unknown): string };
}

const MAX_LISTED = 20;

/**
 * Matchers for vitest and jest.
 *
 * @example
 * expect.extend(matchers);
 * expect(handler).toHaveHandled(/declined/, { orderId: 7 });
 */
export const matchers = {
  toHaveHandled(
    this: unknown,
    received: unknown,
    expected?: ErrorExpectation,
    subset?: Context,
  ): { pass: boolean; message(): string } {
    const runner = this as Runner;
    const records = (received as { records?: HandledRecord[] } | undefined)?.records;
    if (!Array.isArray(records)) {
      throw new TypeError('toHaveHandled: the value given to expect must be a TestHandler');
    }

    const pass = records.some(
      ({ error, context }) =>
        matches(error, expected) &&
        Object.entries(subset ?? {}).every(([key, value]) => runner.equals(context[key], value)),
    );
    const message = (): string => {
      const wanted = describe(expected) + (subset ? ` with context ${runner.utils.stringify(subset)}` : '');
      return `expected the handler ${pass ? 'not ' : ''}to have handled ${wanted}\n\n${list(records, runner)}`;
    };
    return { pass, message };
  },
};

function matches(error: Error, expected: ErrorExpectation | undefined): boolean {
  if (expected === undefined) return true;
  if (typeof expected === 'string') return messageOf(error).includes(expected);
  return expected instanceof RegExp ? messageOf(error).search(expected) !== -1 : hasCause(error, expected);
}

function describe(expected: ErrorExpectation | undefined): string {
  if (expected === undefined) return 'an error';
  if (typeof expected === 'string') return `an error whose message contains ${JSON.stringify(expected)}`;
  if (expected instanceof RegExp) return `an error whose message matches ${expected}`;
  if (typeof expected === 'function') return `an instance of ${expected.name}`;
  return `this very error: ${nameOf(expected)}: ${messageOf(expected)}`;
}

function list(records: HandledRecord[], runner: Runner): string {
  if (records.length === 0) return 'It handled nothing.';
  const lines = records.slice(0, MAX_LISTED).map(({ error, context }, index) => {
    const data = runner.utils.stringify(context).replace(/\n\s*/g, ' ');
    return `  ${index + 1}. ${nameOf(error)}: ${messageOf(error)}\n     context: ${data}`;
  });
  if (records.length > MAX_LISTED) lines.push(`  … and ${records.length - MAX_LISTED} more`);
  return `It handled:\n${lines.join('\n')}`;
}
