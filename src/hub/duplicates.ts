// An error that is handled and thrown again passes several layers of one request. Each handler reports it once.

import type { Occurrence } from '../context/occurrence.js';
import { currentScope, escapedScope, type Scope } from '../context/scope.js';
import { chainOf } from '../errors/chain.js';
import { type Frame, isInApp, parseStack } from '../errors/frames.js';
import { roleOf } from '../errors/metadata.js';
import { type Callee, captureStack } from '../internal/engine.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { isObject, safeCall } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { rawSourceOf } from '../report/source.js';

/** An error that has been handled in a request. */
interface HandledError {
  /** The id of the object that was passed to `handle`, which may wrap the thrown value. */
  id: unknown;
  /** Has the stack of the `handle` call, unless the caller was a middleware or a crash hook. */
  call: Error | undefined;
  /** The receivers that have been given the error, each with the `handle` call that reached it. */
  receivers: Map<object, object>;
}

/** The scope of a request, with its handled errors by the id of the thrown value. */
export interface ScopeWithErrors extends Scope {
  handled?: Map<unknown, HandledError>;
  /** Whether the response has ended. Timers that the request started still run in its scope. */
  isFinished?: boolean;
}

const MAX_ERRORS_PER_REQUEST = 100;

/** Adds `isDuplicateFor` to an occurrence that belongs to a request. `callee` is the function that the program called. */
export function trackDuplicates(occurrence: Occurrence, callee: Callee): Occurrence {
  const { error, context } = occurrence;
  if (isBrowserBuild || occurrence.isDuplicateFor || context.$severity === 'fatal') return occurrence;
  const { entries: chain } = chainOf(error);
  let request: ScopeWithErrors | undefined = escapedScope(chain) ?? currentScope();
  while (request && !request.derive) request = request.parent;
  const isUnhandled = context.$unhandled === true;
  if (!request || (request.isFinished && !isUnhandled)) return occurrence;

  // `wrap` and the other wrappers add to an error, but it stays the same error.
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
  return { ...occurrence, isDuplicateFor: duplicateTest(handled.receivers) };
}

function duplicateTest(receivers: HandledError['receivers']): (receiver: object) => boolean {
  const thisCall = {};
  return (receiver) => {
    if (!receivers.has(receiver)) receivers.set(receiver, thisCall);
    return receivers.get(receiver) !== thisCall;
  };
}

/** Whether `error` is an earlier error that was thrown again, and not a new failure with a cached or constant error. */
function isPropagating(
  earlier: HandledError,
  error: Error,
  chain: unknown[],
  call: Error | undefined,
): boolean {
  // Two wrappers around one constant error are two failures.
  const isUnwrapped = (roleOf(error)?.kind ?? 'stand-in') === 'stand-in';
  if (!isUnwrapped && !chain.some((entry) => idOf(entry) === earlier.id)) return false;
  // A middleware or crash hook only sees errors that were thrown, and it passes them on.
  if (!call || !earlier.call) return true;

  const [frames = [], earlierFrames = []] = [call, earlier.call].map(({ stack }) => parseStack(stack));
  const [[top], [, ...callers]] = [frames.filter(isInApp), earlierFrames.filter(isInApp)];
  const isCaller = callers.some(
    (frame) => top?.function && frame.function === top.function && frame.file === top.file,
  );
  return isCaller || (!isSameCallSite(frames, earlierFrames) && isFollowedByThrow(earlierFrames));
}

/** After an `await`, a stack may lack its outer frames, so only as many are compared as both have. */
function isSameCallSite(...stacks: [Frame[], Frame[]]): boolean {
  const [a = '', b = ''] = stacks.map((frames) =>
    frames
      .filter(isInApp)
      .map(({ file, line, column }) => `${file}:${line}:${column} `)
      .join(''),
  );
  return a.startsWith(b) || b.startsWith(a);
}

const THROWS = /[;,\n]\s*(?:throw\b|(?:return )?(?:Promise\.)?(?:next|reject)\()/;

/**
 * JavaScript cannot observe a `throw`, so this looks for one in the few lines of source after the `handle` call, or
 * after the call of the helper that made it.
 */
function isFollowedByThrow(frames: Frame[]): boolean {
  const appFrames = frames[0] && isInApp(frames[0]) ? frames.slice(0, 2).filter(isInApp) : [];
  return appFrames.some((frame) => {
    const source = safeCall(() => rawSourceOf(frame));
    return source && THROWS.test([source.line.slice(frame.column), ...source.after].join('\n'));
  });
}

const ids = /* @__PURE__ */ shared('marks', () => new WeakMap<object, symbol>());

/** Returns an id for a thrown value. Scopes store ids, because a queued report keeps its scope in memory. */
export function idOf(thrown: unknown): unknown {
  if (!isObject(thrown)) return thrown;
  if (!ids().has(thrown)) ids().set(thrown, Symbol());
  return ids().get(thrown);
}
