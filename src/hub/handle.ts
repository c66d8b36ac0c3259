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
 * Throws unless 56 KiB of the stack are free, which is what its bound arguments take. V8 wants 40 to compile a
 * function, and a report needs the rest.
 */
const needHeadroom: () => unknown = /* @__PURE__ */ Function.prototype.bind.apply(
  Boolean,
  new Array(7000).fill(0) as [unknown],
);
const MAX_POSTPONED = 1000;

/** The calls that found the stack at its limit. They are made again from a microtask, which `wake` starts. */
const postponed: [Handler, unknown, Context | undefined, Scope | undefined][] = [];
let postponedCount = 0;
/** A promise's `resolve`, made ready in advance: at the stack's limit, only a built-in function can still be called. */
let wake: () => void;

/**
 * Gives an error and all its context to a handler. It does nothing for `null` or `undefined`, and
 * it never throws, loops or waits.
 *
 * @example
 * handle(handler, wrap(error, 'charge card'), { orderId });
 */
export function handle(handler: Handler, error: unknown, context?: Context): void {
  let scope: Scope | undefined;
  try {
    needHeadroom();
    dispatch(handler, error, context);
  } catch {
    try {
      scope = currentScope();
    } catch {
      // There is no room even for that.
    }
    if (postponedCount++ < MAX_POSTPONED) postponed[postponed.length] = [handler, error, context, scope];
    try {
      wake();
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
  if (postponedCount === 0) return;
  const lost = postponedCount - postponed.length;
  postponedCount = 0;
  for (const [handler, error, context, scope] of postponed.splice(0)) {
    const run = (): void => dispatch(handler, error, context);
    attempt(() => (scope ? enter(scope, run) : run()), undefined);
  }
  if (lost > 0) say(`${reports(lost)} dropped: the stack was at its limit`);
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
// V8 compiles a function at its first call, which needs stack. So `handle` is called once now.
handle({ handle() {} }, undefined);

/** Passes an occurrence to the next handler. */
export function forward(handler: Handler, occurrence: Occurrence): void {
  receiverOf(handler).receive(occurrence);
}
