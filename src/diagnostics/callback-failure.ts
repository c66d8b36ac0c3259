// When the program's own code fails while errhub is calling it.
import { contextOf } from '../context/occurrence.js';
import { chainOf } from '../errors/chain.js';
import { type Context, merge } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { ignoreRejection, isThenable, peek } from '../internal/safe-access.js';
import { cleanLines } from '../redact/standalone-text.js';
import { messagePattern } from '../report/group.js';
import { Announcer } from './warnings.js';

/** The error that was being handled, to be quoted, and its context. An occurrence has them. */
export interface Subject {
  error?: Error | undefined;
  context?: Context | undefined;
}

const MAX_QUOTE_LENGTH = 400;
const MAX_SEARCHED_LINKS = 10;

const announcer = new Announcer();

/** `a handler failed with "connection lost"; the error was "declined"`, where `culprit` is "a handler". */
export function announceFailure(culprit: string, failure: unknown, { error, context }: Subject = {}): void {
  const all = merge(contextOf(error ?? failure), context);
  const links = [error, failure].flatMap((each) => chainOf(each).links.slice(0, MAX_SEARCHED_LINKS));
  const about = [all, peek(all.$request, 'headers'), ...links];
  const [reason = '', quote] = cleanLines(
    [messageOf(failure), messageOf(error ?? '')],
    MAX_QUOTE_LENGTH,
    all.$redact,
    about,
  );
  const original = error ? `; the error was "${quote}"` : '';
  announcer.announce(
    messagePattern(reason),
    (count) => `${culprit} failed${count > 1 ? ` ${count} more times` : ''} with "${reason}"${original}`,
  );
}

/** What one of the program's synchronous callbacks gives. If it fails, that is announced and `fallback` stands in. */
export function callOrFallback<T>(culprit: string, subject: Subject, fallback: T, callback: () => T): T {
  try {
    return synchronous(callback());
  } catch (failure) {
    announceFailure(culprit, failure, subject);
    return fallback;
  }
}

/** Throws if a callback's result is a promise. That is truthy, so an async filter would discard everything. */
export function synchronous<T>(result: T): T {
  if (isThenable(ignoreRejection(result))) throw new TypeError('it must not be async');
  return result;
}
