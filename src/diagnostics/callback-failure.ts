// Logs a warning when application code that errhub calls, such as a handler or a filter, fails.
import { contextOf } from '../context/occurrence.js';
import { chainOf } from '../errors/chain.js';
import { type Context, merge } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { ignoreRejection, isThenable, safeGet } from '../internal/safe-access.js';
import { redactLines } from '../redact/standalone-text.js';
import { messagePattern } from '../report/message-pattern.js';
import { RateLimitedWarnings } from './warnings.js';

/**
 * Describes what errhub was reporting when a callback failed. The warning quotes the message of `error`, and
 * `context` is used to find secrets that must be redacted from the warning.
 */
export interface FailureDetails {
  error?: Error | undefined;
  context?: Context | undefined;
}

const MAX_QUOTE_LENGTH = 400;
const MAX_SEARCHED_CAUSES = 10;

const warnings = new RateLimitedWarnings();

/**
 * Writes a redacted, rate-limited warning to stderr about a callback that failed. For example: `a handler
 * failed with "connection lost"; the error was "declined"`.
 *
 * @param source - The name of what failed, such as "a handler".
 * @param failure - The value that the callback threw.
 */
export function warnAboutFailure(
  source: string,
  failure: unknown,
  { error, context }: FailureDetails = {},
): void {
  const fullContext = merge(contextOf(error ?? failure), context);
  const errors = [error, failure].flatMap((each) => chainOf(each).entries.slice(0, MAX_SEARCHED_CAUSES));
  const secretSources = [fullContext, safeGet(fullContext.$request, 'headers'), ...errors];
  const messages = [messageOf(failure), messageOf(error ?? '')];
  const [reason = '', quote] = redactLines(messages, MAX_QUOTE_LENGTH, fullContext.$redact, secretSources);
  const original = error ? `; the error was "${quote}"` : '';
  const times = (count: number): string => (count > 1 ? ` ${count} more times` : '');
  warnings.warn(
    messagePattern(reason),
    (count) => `${source} failed${times(count)} with "${reason}"${original}`,
  );
}

/**
 * Calls a synchronous callback from the application and returns its result. If the callback throws or returns
 * a promise, logs a warning and returns `fallback`.
 */
export function callOrFallback<T>(
  source: string,
  details: FailureDetails,
  fallback: T,
  callback: () => T,
): T {
  try {
    return assertSynchronous(callback());
  } catch (failure) {
    warnAboutFailure(source, failure, details);
    return fallback;
  }
}

/**
 * Returns a callback's result, or throws a `TypeError` if the result is a promise. A promise is always
 * truthy, so without this check an async filter would match, and discard, every error.
 */
export function assertSynchronous<T>(result: T): T {
  if (isThenable(ignoreRejection(result))) throw new TypeError('the function must not be async');
  return result;
}
