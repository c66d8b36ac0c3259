// When the program's own code fails while errhub is calling it.
import { contextOf } from '../context/occurrence.js';
import { chainOf } from '../errors/chain.js';
import { type Context, merge } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { ignoreRejection, isThenable, safeGet } from '../internal/safe-access.js';
import { redactLines } from '../redact/standalone-text.js';
import { messagePattern } from '../report/group.js';
import { RateLimitedWarnings } from './warnings.js';

/** The error that was being handled, to be quoted, and its context. An occurrence has them. */
export interface FailureDetails {
  error?: Error | undefined;
  context?: Context | undefined;
}

const MAX_QUOTE_LENGTH = 400;
const MAX_SEARCHED_CAUSES = 10;

const warnings = new RateLimitedWarnings();

/** `a handler failed with "connection lost"; the error was "declined"`, where `culprit` is "a handler". */
export function warnAboutFailure(
  source: string,
  failure: unknown,
  { error, context }: FailureDetails = {},
): void {
  const fullContext = merge(contextOf(error ?? failure), context);
  const errors = [error, failure].flatMap((each) => chainOf(each).entries.slice(0, MAX_SEARCHED_CAUSES));
  const secretSources = [fullContext, safeGet(fullContext.$request, 'headers'), ...errors];
  const [reason = '', quote] = redactLines(
    [messageOf(failure), messageOf(error ?? '')],
    MAX_QUOTE_LENGTH,
    fullContext.$redact,
    secretSources,
  );
  const original = error ? `; the error was "${quote}"` : '';
  warnings.warn(
    messagePattern(reason),
    (count) => `${source} failed${count > 1 ? ` ${count} more times` : ''} with "${reason}"${original}`,
  );
}

/** What one of the program's synchronous callbacks gives. If it fails, that is announced and `fallback` stands in. */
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

/** Throws if a callback's result is a promise. That is truthy, so an async filter would discard everything. */
export function assertSynchronous<T>(result: T): T {
  if (isThenable(ignoreRejection(result))) throw new TypeError('it must not be async');
  return result;
}
