// Keeps a handler that throws, rejects or calls itself from hurting the program.
import { AsyncLocalStorage } from 'node:async_hooks';
import { type Context, merge } from '../errors/context.js';
import { messageOf } from '../errors/describe.js';
import { defused, isThenable } from '../errors/probe.js';
import { DEFAULT_SETTINGS } from '../report/options.js';
import { messagePattern } from '../report/pattern.js';
import { Backlog } from '../runtime/backlog.js';
import { atExit } from '../runtime/exit.js';
import { shared } from '../runtime/shared.js';
import { Announcer, reports, say } from './announce.js';
import type { Handler } from './handler.js';

/** What errhub keeps about one handler. */
export interface Standing {
  /** Its calls that have not settled, and those that failed. */
  readonly backlog: Backlog;
  /** A call is on the stack. */
  running: boolean;
  /** The outcome of `close`, once that has been called. */
  closing?: Promise<boolean>;
}

/** One call into the program's code on a handler's behalf, and the calls that led to it. */
interface Trail {
  readonly handler: Handler;
  readonly before: Trail | undefined;
  readonly length: number;
  open: boolean;
}

/** Work that a handler left behind may report an error, and so on, but only this many times in a row. */
const MAX_TRAIL = 8;
const MAX_QUOTE_LENGTH = 400;

const standings = shared('standings', () => new WeakMap<Handler, Standing>());
const trails = shared('trails', () => new AsyncLocalStorage<Trail | undefined>());
const secretKeys = shared('secretKeys', () => new WeakMap<Error, Context>());
const announcer = new Announcer();
let unsettled = 0;

export function standingOf(handler: Handler): Standing {
  let standing = standings.get(handler);
  if (!standing) {
    standing = { backlog: new Backlog(), running: false };
    standings.set(handler, standing);
  }
  return standing;
}

/** Runs `call`, which gives `error` to `handler`. Whatever goes wrong is announced and makes the next flush false. */
export function contain(handler: Handler, error: Error, context: Context, call: () => unknown): void {
  const standing = standingOf(handler);
  const fail = (failure: unknown): void => {
    standing.backlog.noteLoss();
    announceFailure(failure, error);
  };
  noteSecretKeys(error, context.$redact);
  if (standing.running || isLooping(handler)) {
    fail('it was called from within itself');
    return;
  }

  standing.running = true;
  try {
    const result = call();
    if (isThenable(result)) track(standing.backlog, Promise.resolve(result).catch(fail));
  } catch (failure) {
    fail(failure);
  } finally {
    standing.running = false;
  }
}

function track(backlog: Backlog, call: Promise<unknown>): void {
  backlog.add();
  if (unsettled++ === 0) atExit.add(announceUnsettled);
  void call.finally(() => {
    backlog.remove();
    if (--unsettled === 0) atExit.delete(announceUnsettled);
  });
}

function announceUnsettled(): void {
  say(`the process ended while a handler was still at work on ${reports(unsettled)}`);
}

/** Runs the program's code for `handler` so that, even after an `await`, a call back into the handler is noticed. */
export function onBehalfOf<T>(handler: Handler, call: () => T): T {
  const before = trails.getStore();
  const trail: Trail = { handler, before, length: (before?.length ?? 0) + 1, open: true };
  const end = (): void => {
    trail.open = false;
  };
  let result: T | undefined;
  try {
    result = trails.run(trail, call);
    return result;
  } finally {
    if (result instanceof Promise) result.then(end, end);
    else end();
  }
}

/** Runs `call` as if no handler had led to it. */
export function afresh<T>(call: () => T): T {
  return trails.getStore() ? trails.run(undefined, call) : call();
}

function isLooping(handler: Handler): boolean {
  const last = trails.getStore();
  for (let trail = last; trail; trail = trail.before) {
    if (trail.handler === handler && (trail.open || (last as Trail).length >= MAX_TRAIL)) return true;
  }
  return false;
}

/** Remembers key names that a handler calls secret: what errhub itself prints about the error must honour them. */
export function noteSecretKeys(error: Error, names: unknown): void {
  if (names && names !== true) secretKeys.set(error, merge(secretKeys.get(error), { $redact: names }));
}

export function secretKeysFor(error: Error): Context | undefined {
  return secretKeys.get(error);
}

/** What one of the program's synchronous callbacks says about `error`, or `fallback` if it fails to say. */
export function consult<T>(culprit: string, error: Error, fallback: T, callback: () => T): T {
  try {
    const answer = callback();
    // A promise is truthy, so an async filter would discard everything.
    if (isThenable(defused(answer))) throw new TypeError('it must not be async');
    return answer;
  } catch (failure) {
    announceFailure(failure, error, culprit);
    return fallback;
  }
}

export function announceFailure(failure: unknown, error?: Error, culprit = 'a handler'): void {
  const secrets = DEFAULT_SETTINGS.redactor.with(error && secretKeysFor(error)?.$redact);
  const reason = secrets.clean(messageOf(failure), MAX_QUOTE_LENGTH);
  const original = error ? `; the error was "${secrets.clean(messageOf(error), MAX_QUOTE_LENGTH)}"` : '';
  announcer.announce(
    messagePattern(reason),
    (count) => `${culprit} failed${count > 1 ? ` ${count} more times` : ''} with "${reason}"${original}`,
  );
}
