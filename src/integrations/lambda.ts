import { enterScope, runInScope, type Scope } from '../context/scope.js';
import { crashState, installCrashHooks } from '../crash/crash-hooks.js';
import { asError } from '../errors/to-error.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { flushBeforeExit, waitForDelivery } from '../hub/lifecycle.js';
import { receivedCountOf } from '../hub/registry.js';
import { idleTasks, onNextTurn, unrefTimeout } from '../internal/event-loop.js';
import { aDuration, aFunction, check, checkOptions, MAX_TIMER_MS } from '../internal/options.js';
import { isThenable, safeGet } from '../internal/safe-access.js';
import { type LambdaContext, scopeOf } from './lambda-scope.js';

export type { LambdaContext };

/** Options of {@link reportErrors}. */
export interface LambdaOptions {
  /** The longest that a call waits for its reports, if it has that much time left. Default: 2,000. */
  flushTimeoutMs?: number | undefined;
  /** A call that is still running this long before its deadline is reported. Default: 500. */
  timeoutMarginMs?: number | undefined;
}

type LambdaFunction = (...args: unknown[]) => unknown;

type RuntimeContext = Partial<LambdaContext> & { callbackWaitsForEmptyEventLoop?: boolean };

type Failure = { thrown: unknown } | undefined;

/** One call of the function. */
interface Call {
  readonly scope: Scope;
  /** Reports a failure, and resolves when the runtime may have the answer. Several answers keep their order. */
  beforeResponse(failure: Failure): Promise<void>;
}

/** Runtimes before Node 24 take an answer through these methods of the context, as well as through a callback. */
const CONTEXT_METHODS: Record<string, (first: unknown) => Failure> = {
  succeed: () => undefined,
  fail: (thrown) => ({ thrown }),
  done: failureInCallback,
};

/** What the runtime is left to send its response in. */
const RESPONSE_MS = 100;

/**
 * Wraps a Lambda function. Each call has a scope. An error is reported and delivered within the time left, and
 * Lambda then gets it as the function gave it. A call that is about to time out is reported too. On Lambda it
 * installs the crash hooks, if you have not.
 *
 * @example
 * export const main = reportErrors(handler, async (event) => ship(event.orderId));
 */
export function reportErrors<Event, Result, Context = LambdaContext>(
  handler: Handler,
  fn: (event: Event, context: Context, callback: never) => Result,
  options?: LambdaOptions,
): (event: Event, context: Context) => Promise<Awaited<Result>>;
export function reportErrors<Event, Stream, Context>(
  handler: Handler,
  fn: (event: Event, stream: Stream, context: Context) => Promise<void>,
  options?: LambdaOptions,
): (event: Event, stream: Stream, context: Context) => Promise<void>;
export function reportErrors(
  handler: Handler,
  fn: (...args: never[]) => unknown,
  options: LambdaOptions = {},
): LambdaFunction {
  check('reportErrors', 'handler', handler, aHandler);
  check('reportErrors', 'fn', fn, aFunction);
  checkOptions('reportErrors', options, { flushTimeoutMs: aDuration, timeoutMarginMs: aDuration });
  const { flushTimeoutMs = 2000, timeoutMarginMs = 500 } = options;
  // Not in a unit test that only imports the function.
  if (process.env.AWS_LAMBDA_RUNTIME_API && !crashState().uninstall) installCrashHooks(handler);

  let awaitedCount = 0;

  /** Each report is waited for once. Later calls do not wait again for what a dead vendor has not taken. */
  async function awaitNewReports(timeLeft: number): Promise<boolean> {
    if (receivedCountOf(handler) === awaitedCount) return true;
    awaitedCount = receivedCountOf(handler);
    return waitForDelivery(handler, Math.min(flushTimeoutMs, timeLeft));
  }

  function startCall(event: unknown, context: RuntimeContext | undefined): Call {
    const remaining = (): number => Math.min(context?.getRemainingTimeInMillis?.() ?? Infinity, MAX_TIMER_MS);
    const timeLeft = (): number => Math.max(1, remaining() - RESPONSE_MS);
    const scope = scopeOf(event, context);
    const report = (thrown: unknown): void =>
      enterScope(scope, () => handle(handler, asError(thrown), { $unhandled: true }));
    const reported = new Set<unknown>();
    let responded = Promise.resolve();

    const timeoutTimer = unrefTimeout(
      () => {
        // Lambda has given up on a call that could never end, and has woken the process for another.
        if (remaining() < 0) return;
        report(timeoutError());
        void flushBeforeExit(handler, timeLeft());
      },
      Math.max(remaining() - timeoutMarginMs, remaining() / 2),
    );

    function end(): void {
      clearTimeout(timeoutTimer);
      idleTasks.delete(end);
      if (crashState().timeLeft === timeLeft) crashState().timeLeft = undefined;
    }

    async function deliver(): Promise<void> {
      clearTimeout(timeoutTimer);
      // Node tells of a floating rejection only in the next turn, and Lambda freezes the process once it has a response.
      await new Promise<void>(onNextTurn);
      // Reports that are still unsent keep the event loop busy, and the answer must not wait for that too.
      if (!(await awaitNewReports(timeLeft())) && context?.callbackWaitsForEmptyEventLoop) {
        context.callbackWaitsForEmptyEventLoop = false;
      }
      // During a crash the response is for the runtime's own listener to send, which then ends the process.
      if (crashState().crash) await new Promise(() => {});
      end();
    }

    crashState().timeLeft = timeLeft;
    // If the event loop runs dry, Lambda's runtime answers by itself, and the call is over.
    idleTasks.add(end);
    return {
      scope,
      beforeResponse(failure) {
        if (failure && !reported.has(failure.thrown)) report(failure.thrown);
        if (failure) reported.add(failure.thrown);
        responded = responded.then(deliver);
        return responded;
      },
    };
  }

  function wrapped(this: unknown, ...args: unknown[]): Promise<unknown> | undefined {
    // A function that streams its response gets the stream second.
    const context = args.slice(1).find((arg) => safeGet(arg, 'awsRequestId')) as RuntimeContext | undefined;
    const call = startCall(args[0], context);
    const mayCallBack = typeof args[2] === 'function';
    if (mayCallBack) args[2] = delayResponse(args[2] as LambdaFunction, call, failureInCallback);
    for (const [name, failureIn] of Object.entries(CONTEXT_METHODS)) {
      const respond = safeGet(context, name) as LambdaFunction | undefined;
      if (typeof respond === 'function')
        Reflect.set(context as object, name, delayResponse(respond, call, failureIn));
    }
    let result: unknown;
    try {
      result = runInScope(call.scope, () => Reflect.apply(fn, this, args));
      if (mayCallBack && !isThenable(result) && (fn.length >= 3 || !isResponse(result))) return undefined;
    } catch (thrown) {
      result = Promise.reject(thrown);
    }
    return Promise.resolve(result).then(
      (value) => call.beforeResponse(undefined).then(() => value),
      (thrown) => call.beforeResponse({ thrown }).then(() => Promise.reject(thrown)),
    );
  }

  // The runtime of Node 24 refuses a callback function by its length. The marks of `streamifyResponse` come along.
  return Object.assign(Object.defineProperty(wrapped, 'length', { value: fn.length }), fn);
}

/** Stands in for one of the runtime's functions that take an answer. */
function delayResponse(
  respond: LambdaFunction,
  call: Call,
  failureIn: (first: unknown) => Failure,
): LambdaFunction {
  return (...args) => void call.beforeResponse(failureIn(args[0])).then(() => respond(...args));
}

function failureInCallback(thrown: unknown): Failure {
  return thrown === undefined || thrown === null ? undefined : { thrown };
}

/** A function that answers later returns nothing, or in passing the timer or request that it has started. */
function isResponse(result: unknown): boolean {
  return (
    result !== undefined && ['unref', 'on'].every((method) => typeof safeGet(result, method) !== 'function')
  );
}

/** It has no frames, as those of a timer would say nothing. */
function timeoutError(): Error {
  const error = Object.assign(new Error('the function is about to time out'), { name: 'LambdaTimeout' });
  error.stack = String(error);
  return error;
}
