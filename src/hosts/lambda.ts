import { aDuration, aFunction, check, checkOptions, MAX_TIMER_MS } from '../base/options.js';
import { isThenable, peek } from '../errors/probe.js';
import { enter, runIn } from '../errors/scope.js';
import { asError } from '../errors/to-error.js';
import { dispatch } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { receiverOf } from '../hub/receiver-of.js';
import { afterTurn, backgroundTimeout } from '../platform/timers.js';
import { crashState, installCrashHooks } from '../process/crash-hooks.js';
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

/** What the runtime is left to send its response in. */
const RESPONSE_MS = 100;

/**
 * Wraps a Lambda function. Each call has a scope. An error is reported, flushed within the time left, and thrown
 * again. A call that is about to time out is reported too. On Lambda it installs the crash hooks, if you have not.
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
  if (process.env.AWS_LAMBDA_RUNTIME_API && !crashState.uninstall) installCrashHooks(handler);

  let flushedUpTo = 0;
  /** Each report is waited for once. Later calls do not wait again for what a dead vendor has not taken. */
  async function flushNewReports(timeLeft: number): Promise<void> {
    const { received } = receiverOf(handler);
    if (received === flushedUpTo) return;
    flushedUpTo = received;
    await flush(handler, Math.min(flushTimeoutMs, timeLeft));
  }

  async function wrapped(...args: unknown[]): Promise<unknown> {
    // A function that streams its response gets the stream second.
    const context = args.slice(1).find((arg) => peek(arg, 'awsRequestId')) as
      | Partial<LambdaContext>
      | undefined;
    const remaining = (): number => Math.min(context?.getRemainingTimeInMillis?.() ?? Infinity, MAX_TIMER_MS);
    const timeLeft = (): number => Math.max(1, remaining() - RESPONSE_MS);
    const scope = scopeOf(args[0], context);
    const report = (error: Error): void => enter(scope, () => dispatch(handler, error, { $unhandled: true }));

    crashState.timeLeft = timeLeft;
    const untilWarning = Math.max(remaining() - timeoutMarginMs, remaining() / 2);
    const warning = backgroundTimeout(() => {
      // Lambda has given up on a call that could never end, and has woken the process for another.
      if (remaining() < 0) return;
      report(timeoutError());
      void flush(handler, timeLeft());
    }, untilWarning);
    try {
      return await runIn(scope, () => call(fn as LambdaFunction, args));
    } catch (thrown) {
      report(asError(thrown));
      throw thrown;
    } finally {
      clearTimeout(warning);
      // Node tells of a floating rejection only in the next turn, and Lambda freezes the process once it has a response.
      await new Promise<void>(afterTurn);
      await flushNewReports(timeLeft());
      // During a crash the response is for the runtime's own listener to send, which then ends the process.
      if (crashState.crash) await new Promise(() => {});
      if (crashState.timeLeft === timeLeft) crashState.timeLeft = undefined;
    }
  }
  // The marks of `awslambda.streamifyResponse` come along.
  return Object.assign(wrapped, fn);
}

/** Runtimes before Node 24 also let a function answer through a callback, its third argument. */
function call(fn: LambdaFunction, args: unknown[]): Promise<unknown> {
  const [event, context, callback] = args;
  if (typeof callback !== 'function') return Promise.resolve(fn(...args));
  return new Promise((resolve, reject) => {
    const result = fn(event, context, (error: unknown, value: unknown) =>
      error === undefined || error === null ? resolve(value) : reject(error),
    );
    if (isThenable(result) || fn.length < 3) Promise.resolve(result).then(resolve, reject);
  });
}

/** It has no frames, as those of a timer would say nothing. */
function timeoutError(): Error {
  const error = Object.assign(new Error('the function is about to time out'), { name: 'LambdaTimeout' });
  error.stack = String(error);
  return error;
}
