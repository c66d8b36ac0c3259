import type { Context } from '../errors/context.js';
import { messageOf, nameOf } from '../errors/describe.js';
import { findCause, hasCause } from '../errors/find-cause.js';
import { typeChecks } from '../internal/engine.js';
import { anObject } from '../internal/options.js';
import { isError, safeGet } from '../internal/safe-access.js';
import type { HandledRecord } from './test-handler.js';

/**
 * Describes the error that `toHaveHandled` looks for. It can be:
 *
 * - a string that the message contains, or a RegExp that the message matches;
 * - an error class, or the error object itself;
 * - an object with some of the error's properties, such as `{ code: 'ENOENT' }`;
 * - an asymmetric matcher, such as `expect.objectContaining(…)`;
 * - a synchronous function that returns whether an error matches.
 *
 * Except for a string or RegExp, the expectation is also tested against each cause of the error.
 */
export type ErrorExpectation =
  string | RegExp | Error | (abstract new (...args: never[]) => unknown) | object;

/** The types of errhub's matchers. Importing `errhub/matchers` adds them to `expect` in Vitest and Jest. */
export interface ErrhubMatchers<R> {
  /**
   * Asserts that a `TestHandler` received a matching error.
   *
   * @param error - Describes the expected error. If it is omitted, any error matches.
   * @param context - Keys and values that the context of that error must include.
   *
   * @example
   * expect(handler).toHaveHandled(SyntaxError, { orderId: 7 });
   */
  toHaveHandled(error?: ErrorExpectation, context?: Context): R;
}

declare global {
  // Vitest also reads the `jest.Matchers` interface, so this declaration covers both test runners.
  namespace jest {
    // biome-ignore lint/complexity/noBannedTypes: a merged interface must repeat the original's parameters
    interface Matchers<R, T = {}> extends ErrhubMatchers<R> {}
  }
}

// Adds the matcher types for Jest tests that use `import { expect } from '@jest/globals'`.
declare module 'expect' {
  interface Matchers<R extends void | Promise<void>, T = unknown> extends ErrhubMatchers<R> {}
}

/** The helper functions that Vitest and Jest pass to a custom matcher as `this`. */
interface Runner {
  equals(actual: unknown, expected: unknown, testers?: unknown[]): boolean;
  customTesters?: unknown[];
  utils: { stringify(value: unknown): string; iterableEquality: unknown };
}

const MAX_LISTED = 20;

/**
 * Custom matchers for Vitest and Jest, for assertions on a `TestHandler`. Register them with `expect.extend`.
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
    if (subset !== undefined && !anObject.accepts(subset))
      throw new TypeError('toHaveHandled: the context must be an object');
    if (safeGet(expected, Symbol.toStringTag) === 'AsyncFunction')
      throw new TypeError('toHaveHandled: the function must not be async');

    const pass = records.some(
      ({ error, context }) => matches(error, expected, runner) && contains(context, subset ?? {}, runner),
    );
    const message = (): string => {
      const wanted =
        describe(expected, runner) + (subset ? ` with context ${runner.utils.stringify(subset)}` : '');
      return `expected the handler ${pass ? 'not ' : ''}to have handled ${wanted}\n\n${list(records, runner)}`;
    };
    return { pass, message };
  },
};

/**
 * A matcher such as `expect.any(…)` or `expect.objectContaining(…)`. Matchers from `expect.not` have
 * `inverse` set to `true`.
 */
interface AsymmetricMatcher {
  asymmetricMatch(value: unknown): boolean;
  inverse?: boolean;
}

function isAsymmetric(value: unknown): value is AsymmetricMatcher {
  return typeof safeGet(value, 'asymmetricMatch') === 'function';
}

function matches(error: Error, expected: ErrorExpectation | undefined, runner: Runner): boolean {
  if (expected === undefined) return true;
  if (typeof expected === 'string') return messageOf(error).includes(expected);
  if (typeChecks.isRegExp(expected)) return messageOf(error).search(expected) !== -1;
  if (hasCause(error, expected)) return true;
  if (isError(expected)) return false;
  if (typeof expected === 'function') return findCause(error, expected as () => unknown) !== undefined;
  if (!anObject.accepts(expected))
    throw new TypeError('toHaveHandled: the first argument must describe an error');
  if (!isAsymmetric(expected))
    return findCause(error, (cause) => contains(cause, expected, runner)) !== undefined;

  // A normal matcher must match the message, the error or one of its causes. An `expect.not` matcher must
  // match all of them. Otherwise `not.objectContaining` would always pass, because of the message string.
  const isDecisive = (candidate: unknown): boolean =>
    runner.equals(candidate, expected) !== Boolean(expected.inverse);
  const isFound = isDecisive(messageOf(error)) || findCause(error, isDecisive) !== undefined;
  return isFound !== Boolean(expected.inverse);
}

/**
 * Returns whether `actual` has all the properties of `subset`. `subset` can also be an asymmetric matcher.
 */
function contains(actual: unknown, subset: object, runner: Runner): boolean {
  if (isAsymmetric(subset)) return runner.equals(actual, subset);
  // Without `iterableEquality`, `equals` would treat any two Maps, or any two Sets, as equal.
  const testers = [...(runner.customTesters ?? []), runner.utils.iterableEquality];
  return Object.entries(subset).every(([key, value]) => runner.equals(safeGet(actual, key), value, testers));
}

function describe(expected: ErrorExpectation | undefined, runner: Runner): string {
  if (expected === undefined) return 'an error';
  if (typeof expected === 'string') return `an error whose message contains ${JSON.stringify(expected)}`;
  if (typeChecks.isRegExp(expected)) return `an error whose message matches ${expected}`;
  if (isError(expected)) return `the same error object: ${nameOf(expected)}: ${messageOf(expected)}`;
  if (typeof expected === 'function' && expected.prototype) return `an instance of ${expected.name}`;
  return `an error that matches ${runner.utils.stringify(expected)}`;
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
