// The way in, and from one handler to the next.
import { check } from '../base/options.js';
import { type Occurrence, occurrenceOf } from '../context/occurrence.js';
import { currentScope, enter, type Scope } from '../context/scope.js';
import type { Context } from '../errors/context.js';
import { attempt, isError } from '../errors/probe.js';
import { asError } from '../errors/to-error.js';
import { reports, say } from '../output/announce.js';
import { announceFailure } from '../output/failure.js';
import { atExit } from '../platform/event-loop.js';
import { callerSecrets } from './calls.js';
import { aHandler, type Handler } from './handler.js';
import { receiverOf } from './receiver-of.js';

/**
 * A call with this many arguments takes 56 KiB of the stack. V8 wants 40 to compile a function, and a report needs
 * the rest.
 */
const HEADROOM: unknown[] = /* @__PURE__ */ new Array(7000);
const MAX_POSTPONED = 1000;

/** The calls that found the stack at its limit. They are made again from a microtask, which `wake` starts. */
const postponed: [Handler, unknown, Context | undefined, Scope | undefined][] = [];
/** How many more there were, and the handler of the last. */
const dropped: { count: number; handler: Handler | undefined } = { count: 0, handler: undefined };
/** A promise's `resolve`, made ready in advance: at the stack's limit, only a built-in function can still be called. */
let wake: (() => void) | undefined;

/**
 * Gives an error and all its context to a handler. It does nothing for `null` or `undefined`, and
 * it never throws, loops or waits.
 *
 * @example
 * handle(handler, wrap(error, 'charge card'), { orderId });
 */
export function handle(handler: Handler, error: unknown, context?: Context): void {
  try {
    Reflect.apply(Boolean, undefined, HEADROOM);
    dispatch(handler, error, context);
  } catch {
    // With no room even for this, the call fails as any other would, and the caller still has the error.
    const scope = currentScope();
    if (postponed.length < MAX_POSTPONED) postponed[postponed.length] = [handler, error, context, scope];
    else {
      dropped.count++;
      dropped.handler = handler;
    }
    try {
      wake?.();
      // Node is told of a second call, and has no room to listen.
      wake = undefined;
    } catch {
      // The next flush or the exit will do it.
    }
  }
}

function dispatch(handler: Handler, thrown: unknown, context: Context | undefined): void {
  if (isError(handler)) {
    announceFailure('handle', 'the handler comes first: handle(handler, error)', { error: handler });
    return;
  }
  if (thrown === undefined || thrown === null) return;
  const error = asError(thrown, handle);
  try {
    check('handle', 'handler', handler, aHandler);
    forward(handler, occurrenceOf(error, context, callerSecrets()));
  } catch (failure) {
    announceFailure('a handler', failure, { error });
  }
}

export function handlePostponed(): void {
  const { count, handler: loser } = dropped;
  Object.assign(dropped, { count: 0, handler: undefined });
  for (const [handler, error, context, scope] of postponed.splice(0)) {
    const run = (): void => dispatch(handler, error, context);
    attempt(() => (scope ? enter(scope, run) : run()), undefined);
  }
  if (count === 0) return;
  say(`${reports(count)} dropped: the stack was at its limit`);
  attempt(() => receiverOf(loser as Handler).noteLoss(), undefined);
}

function prepareToWake(): void {
  void new Promise<void>((resolve) => {
    wake = resolve;
  }).then(() => {
    prepareToWake();
    handlePostponed();
  });
}

prepareToWake();
atExit.add(handlePostponed);
// V8 compiles a function at its first call, which needs stack. So these are called once now.
handle({ handle() {} }, undefined);
currentScope();

/** Passes an occurrence to the next handler. */
export function forward(handler: Handler, occurrence: Occurrence): void {
  receiverOf(handler).receive(occurrence);
}
