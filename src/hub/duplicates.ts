// Prevents duplicate reports within one request. Code often reports an error and then rethrows it, so an
// outer layer catches it again. Each handler should report that error only once.

import type { DuplicateTracker, Occurrence } from '../context/occurrence.js';
import { currentScope, escapedScope, type Scope } from '../context/scope.js';
import { chainOf } from '../errors/chain.js';
import { SEVERITIES } from '../errors/context.js';
import { type Frame, isInApp, parseStack } from '../errors/frames.js';
import { roleOf } from '../errors/metadata.js';
import { type Callee, captureStack } from '../internal/engine.js';
import { isObject, safeCall } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { severityOf } from '../report/reserved-keys.js';
import { rawSourceOf } from '../report/source.js';

/** An error that was already passed to `handle` during the current request. */
interface HandledError {
  /**
   * Identifies the error that was passed to `handle`. That error may be a wrapper around the thrown value.
   */
  id: unknown;
  /**
   * Holds the stack trace of the `handle` call that reported the error. It is `undefined` if errhub caught
   * the error itself, in its HTTP middleware or in a listener such as `uncaughtException`. It is cleared when
   * the request ends.
   */
  call: Error | undefined;
  /**
   * For each handler that has this error, the `handle` call that passed it on (identified by its tracker), and
   * the index of the report's severity in `SEVERITIES`. A key is errhub's wrapper object for the handler.
   */
  receivers: Map<object, { tracker: DuplicateTracker; rank: number }>;
}

/** The state of one request, extended with the errors that were reported during the request. */
export interface ScopeWithErrors extends Scope {
  /** The errors that were reported so far in this request, keyed by a unique ID of the thrown value. */
  handled?: Map<unknown, HandledError>;
  /** Whether the response has ended. Timers that the request started can still report errors after that. */
  isFinished?: boolean;
}

const MAX_ERRORS_PER_REQUEST = 100;

/**
 * Takes an occurrence (one error with its context). If the error is reported during an HTTP request, returns
 * a copy with a `duplicates` tracker, which tells a handler whether it already got this error in that
 * request. `callee` is the errhub function that the application called, such as `handle`.
 */
export function trackDuplicates(
  occurrence: Occurrence,
  callee: Callee,
  chain = chainOf(occurrence.error).entries,
): Occurrence {
  const { error, context } = occurrence;
  const isUnhandled = context.$unhandled === true;
  if (occurrence.duplicates || (isUnhandled && context.$severity === 'fatal')) return occurrence;
  let request: ScopeWithErrors | undefined = escapedScope(chain) ?? currentScope();
  while (request && !request.derive) request = request.parent;
  if (!request || (request.isFinished && !isUnhandled)) return occurrence;

  // Skip the errors that `wrap` and similar functions created, to find the value that was originally thrown.
  const thrown = chain.find((entry) => !roleOf(entry));
  const call = isUnhandled ? undefined : ({} as Error);
  if (call) captureStack(call, callee);
  request.handled ??= new Map();
  let handled = request.handled.get(idOf(thrown));
  if (!handled || !isPropagating(handled, error, chain, call)) {
    handled = { id: idOf(error), call, receivers: new Map() };
    if (request.handled.size >= MAX_ERRORS_PER_REQUEST) request.handled.clear();
    request.handled.set(idOf(thrown), handled);
  }
  return { ...occurrence, duplicates: createTracker(handled.receivers) };
}

function createTracker(receivers: HandledError['receivers']): DuplicateTracker {
  const tracker: DuplicateTracker = {
    isDuplicate(receiver, context) {
      const rank = SEVERITIES.indexOf(severityOf(context));
      const earlier = receivers.get(receiver);
      if (earlier && earlier.rank <= rank) return earlier.tracker !== tracker;
      receivers.set(receiver, { tracker, rank });
      return false;
    },
    forget(receiver) {
      receivers.delete(receiver);
      tracker.wasDiscarded = true;
    },
    wasDiscarded: false,
  };
  return tracker;
}

/**
 * Returns whether `error` is an earlier error that was rethrown. The alternative is a new failure that reuses
 * the same error object, such as a cached error or a constant.
 */
function isPropagating(
  earlier: HandledError,
  error: Error,
  chain: unknown[],
  call: Error | undefined,
): boolean {
  // Two separate wrappers around one shared error object are two failures, not a rethrow. An example is
  // `wrap(ERR_CLOSED, 'load')` followed by `wrap(ERR_CLOSED, 'save')`.
  const isUnwrapped = (roleOf(error)?.kind ?? 'stand-in') === 'stand-in';
  if (!isUnwrapped && !chain.some((entry) => idOf(entry) === earlier.id)) return false;
  // `call` is the stack trace of a `handle` call. It is missing if errhub caught the error itself, in its
  // HTTP middleware or in a listener such as `uncaughtException`. Those see only errors that were thrown, and
  // they pass the errors on, so treat this case as a rethrow.
  if (!call || !earlier.call) return true;

  // The same error was passed to `handle` twice, so compare the stack traces of the two calls. It was
  // rethrown if the second call is in a function that called the first, or if the calls are in different
  // places and the first is followed by a `throw`, as in `handle(handler, error); throw error;`.
  const [frames = [], earlierFrames = []] = [call, earlier.call].map(({ stack }) => parseStack(stack));
  const [[top], [, ...callers]] = [frames.filter(isInApp), earlierFrames.filter(isInApp)];
  const isCaller = callers.some(
    (frame) => top?.function && frame.function === top.function && frame.file === top.file,
  );
  return isCaller || (!isSameCallSite(frames, earlierFrames) && isFollowedByThrow(earlierFrames));
}

/**
 * Returns whether two stack traces have the same application frames. A stack trace can lose its outer frames
 * after an `await`, so only the frames that both have are compared.
 */
function isSameCallSite(...stacks: [Frame[], Frame[]]): boolean {
  const positionOf = ({ file, line, column }: Frame): string => `${file}:${line}:${column} `;
  const [a = '', b = ''] = stacks.map((frames) => frames.filter(isInApp).map(positionOf).join(''));
  return a.startsWith(b) || b.startsWith(a);
}

/** Matches a statement that passes an error on: `throw`, `next(`, `reject(` or `Promise.reject(`. */
const THROWS = /[;,\n]\s*(?:throw\b|(?:return )?(?:Promise\.)?(?:next|reject)\()/;

/**
 * Returns whether the source code has a `throw` in the few lines after a `handle` call, or after the call to
 * the helper function that called `handle`. This reads the source because JavaScript has no way to observe a
 * `throw` at run time.
 */
function isFollowedByThrow(frames: Frame[]): boolean {
  const appFrames = frames[0] && isInApp(frames[0]) ? frames.slice(0, 2).filter(isInApp) : [];
  return appFrames.some((frame) => {
    const source = safeCall(() => rawSourceOf(frame));
    return source && THROWS.test([source.line.slice(frame.column), ...source.after].join('\n'));
  });
}

const ids = /* @__PURE__ */ shared('marks', () => new WeakMap<object, symbol>());

/**
 * Returns a unique ID for a thrown value. A request stores these IDs instead of the errors, because a queued
 * report keeps the request's state in memory, and that would keep the errors in memory too.
 */
export function idOf(thrown: unknown): unknown {
  if (!isObject(thrown)) return thrown;
  if (!ids().has(thrown)) ids().set(thrown, Symbol());
  return ids().get(thrown);
}
