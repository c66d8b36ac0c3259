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
import { createInvocationScope, type LambdaContext } from './lambda-scope.js';

export type { LambdaContext };

/** Options for the AWS Lambda {@link reportErrors} wrapper. */
export interface LambdaOptions {
  /**
   * The maximum time, in milliseconds, that an invocation waits for its reports to be sent. The wait always
   * ends 100 ms before the invocation times out. Default: 2,000.
   */
  flushTimeoutMs?: number | undefined;
  /**
   * If an invocation is still running this many milliseconds before its timeout, a `LambdaTimeout` error is
   * reported. This never happens in the first half of the invocation's time. Default: 500.
   */
  timeoutMarginMs?: number | undefined;
}

type LambdaFunction = (...args: unknown[]) => unknown;

type RuntimeContext = Partial<LambdaContext> & { callbackWaitsForEmptyEventLoop?: boolean };

type Failure = { thrown: unknown } | undefined;

/** One invocation of the wrapped Lambda function. */
interface Call {
  readonly scope: Scope;
  /**
   * Reports the error that the function failed with, if any, and waits for pending reports. Resolves when the
   * response may be passed to the Lambda runtime. If it is called several times, the promises resolve in call
   * order.
   */
  beforeResponse(failure: Failure): Promise<void>;
}

/**
 * The methods of the Lambda context that send a response, in runtimes before Node 24. Each name maps to a
 * function that extracts the error, if any, from the method's first argument.
 */
const CONTEXT_METHODS: Record<string, (first: unknown) => Failure> = {
  succeed: () => undefined,
  fail: (thrown) => ({ thrown }),
  done: failureInCallback,
};

/** The time reserved before the invocation's timeout for the Lambda runtime to send the response. */
const RESPONSE_MS = 100;

/**
 * Wraps an AWS Lambda function to report its errors. The wrapper waits for reports to be sent, within the
 * remaining time, and then passes the original result or error to Lambda. An invocation that is about to time
 * out is also reported. Each invocation runs in its own scope (async context).
 *
 * When running on Lambda, this also calls `installCrashHooks`, unless you have already called it.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param fn - The Lambda function to wrap. It may be async or use a callback.
 * @param options - Time limits for sending reports and for detecting timeouts.
 * @returns The function to export as the Lambda entry point.
 * @throws TypeError if an argument is invalid.
 *
 * @example
 * export const main = reportErrors(handler, async (event: { orderId: string }) => ship(event.orderId));
 */
export function reportErrors<Event, Result, Context = LambdaContext>(
  handler: Handler,
  fn: (event: Event, context: Context, callback: never) => Result,
  options?: LambdaOptions,
): (event: Event, context: Context) => Promise<Awaited<Result>>;
/**
 * Wraps an AWS Lambda function that streams its response. Errors and timeouts are reported in the same way as
 * for a function that does not stream.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param fn - The streaming Lambda function to wrap.
 * @param options - Time limits for sending reports and for detecting timeouts.
 * @returns The function to pass to `awslambda.streamifyResponse`.
 * @throws TypeError if an argument is invalid.
 *
 * @example
 * export const main = awslambda.streamifyResponse(
 *   reportErrors(handler, async (event, stream, context) => pipeline(render(event), stream)),
 * );
 */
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
  // Listen for uncaught errors only on real Lambda, so that a unit test that imports the function is
  // unaffected.
  if (process.env.AWS_LAMBDA_RUNTIME_API && !crashState().uninstall) installCrashHooks(handler);

  let awaitedCount = 0;

  /**
   * Waits for delivery, but only if errors were reported since the last wait. If the error tracking service
   * is down, old unsent reports therefore do not delay every later invocation. Resolves to `false` on
   * timeout.
   */
  async function awaitNewReports(timeLeft: number): Promise<boolean> {
    if (receivedCountOf(handler) === awaitedCount) return true;
    awaitedCount = receivedCountOf(handler);
    return waitForDelivery(handler, Math.min(flushTimeoutMs, timeLeft));
  }

  function startCall(event: unknown, context: RuntimeContext | undefined): Call {
    const remaining = (): number => Math.min(context?.getRemainingTimeInMillis?.() ?? Infinity, MAX_TIMER_MS);
    const timeLeft = (): number => Math.max(1, remaining() - RESPONSE_MS);
    const scope = createInvocationScope(event, context);
    const report = (thrown: unknown): void =>
      enterScope(scope, () => handle(handler, asError(thrown), { $unhandled: true }));
    const reported = new Set<unknown>();
    let responded = Promise.resolve();

    const timeoutTimer = unrefTimeout(
      () => {
        // If the deadline has passed, this timer belongs to an earlier invocation that Lambda abandoned. It
        // fires only because Lambda resumed the process for a new invocation, so do not report a timeout.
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
      // Wait one event loop turn, because Node emits 'unhandledRejection' only then. Lambda freezes the
      // process as soon as it has the response, so such a rejection would otherwise be missed.
      await new Promise<void>(onNextTurn);
      // If the reports are not sent in time, tell Lambda not to wait for an empty event loop. The unsent
      // reports keep the event loop busy and would delay the response further.
      if (!(await awaitNewReports(timeLeft())) && context?.callbackWaitsForEmptyEventLoop) {
        context.callbackWaitsForEmptyEventLoop = false;
      }
      // If the process is crashing, never resolve. The Lambda runtime's own crash listener sends the error
      // response and then ends the process.
      if (crashState().crash) await new Promise(() => {});
      end();
    }

    crashState().timeLeft = timeLeft;
    // If the event loop becomes empty, the Lambda runtime sends a response by itself. Cancel this
    // invocation's timeout timer in that case too.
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
    // Find the Lambda context. It is the second argument, or the third for a function that streams its
    // response.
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

  // Keep `fn.length`, because the Node 24 Lambda runtime uses it to reject callback-style functions. Also
  // copy the properties of `fn`, because `streamifyResponse` uses properties to mark a streaming function.
  return Object.assign(Object.defineProperty(wrapped, 'length', { value: fn.length }), fn);
}

/**
 * Wraps a Lambda response function (the callback, or `context.succeed`, `fail` or `done`), so that errors are
 * reported and sent before the original function is called.
 */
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

/**
 * Returns whether the Lambda function's return value is meant as its response. A function that responds later
 * through a callback returns `undefined`, or happens to return a timer or event emitter that it created, as
 * in `() => setTimeout(...)`.
 */
function isResponse(result: unknown): boolean {
  return (
    result !== undefined && ['unref', 'on'].every((method) => typeof safeGet(result, method) !== 'function')
  );
}

/**
 * Creates the error for an invocation that is about to time out. The stack frames are removed, because they
 * would show only errhub's timer and not the application's code.
 */
function timeoutError(): Error {
  const error = Object.assign(new Error('the function is about to time out'), { name: 'LambdaTimeout' });
  error.stack = String(error);
  return error;
}
