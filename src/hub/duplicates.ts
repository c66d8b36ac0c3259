// An error that is handled and thrown again passes several layers of one request. Each handler reports it once.
import { shared } from '../base/shared.js';
import type { Occurrence } from '../context/occurrence.js';
import { currentScope, escapedScope, type Scope } from '../context/scope.js';
import { chainOf } from '../errors/chain.js';
import { isInApp, parseStack } from '../errors/frames.js';
import { roleOf } from '../errors/marks.js';
import { isObject } from '../errors/probe.js';
import { type Callee, captureStack } from '../platform/engine.js';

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
  if (occurrence.isDuplicateFor || context.$severity === 'fatal') return occurrence;
  const { links } = chainOf(error);
  let request: ScopeWithErrors | undefined = escapedScope(links) ?? currentScope();
  while (request && !request.derive) request = request.parent;
  const isUnhandled = context.$unhandled === true;
  if (!request || (request.isFinished && !isUnhandled)) return occurrence;

  // `wrap` and the other wrappers add to an error, but it stays the same error.
  const thrown = links.find((link) => !roleOf(link));
  const call = isUnhandled ? undefined : ({} as Error);
  if (call) captureStack(call, callee);
  request.handled ??= new Map();
  let handled = request.handled.get(markOf(thrown));
  const isSameObject = error === thrown || links.some((link) => markOf(link) === handled?.id);
  if (!handled || (call && (!isSameObject || isSameCallSite(call, handled.call)))) {
    handled = { id: markOf(error), call, receivers: new Map() };
    if (request.handled.size >= MAX_ERRORS_PER_REQUEST) request.handled.clear();
    request.handled.set(markOf(thrown), handled);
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

/**
 * Whether the same code calls `handle` again, as a loop does with a cached error. That is a new failure.
 * After an `await`, the later stack may lack the outer frames.
 */
function isSameCallSite(later: Error, earlier: Error | undefined): boolean {
  const [frames = [], earlierFrames = []] = [later, earlier].map((call) =>
    parseStack(call?.stack).filter(isInApp),
  );
  const [top] = frames;
  if (!top) return earlier !== undefined && earlierFrames.length === 0;
  // A function that is further down the earlier stack is now catching what the inner call threw.
  const isOuterCall = earlierFrames
    .slice(1)
    .some((frame) => top.function && frame.function === top.function && frame.file === top.file);
  if (isOuterCall) return false;
  return frames
    .slice(0, Math.max(1, earlierFrames.length))
    .every(
      ({ file, line }, index) => file === earlierFrames[index]?.file && line === earlierFrames[index].line,
    );
}

const marks = /* @__PURE__ */ shared('marks', () => new WeakMap<object, symbol>());

/** Returns an id for a thrown value. Scopes store ids, because a queued report keeps its scope in memory. */
export function markOf(thrown: unknown): unknown {
  if (!isObject(thrown)) return thrown;
  if (!marks().has(thrown)) marks().set(thrown, Symbol());
  return marks().get(thrown);
}
