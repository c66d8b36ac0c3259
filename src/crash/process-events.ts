// Implements `installCrashHooks` for Node.js. This file listens for process events and decides which errors
// should end the process.
import { asError } from '../errors/to-error.js';
import type { Handler } from '../hub/handler.js';
import { DEFAULT_TIMEOUT_MS, flushBeforeExit } from '../hub/lifecycle.js';
import { settlePendingReports } from '../hub/pending-reports.js';
import { hasUnsaved, receivedCountOf } from '../hub/registry.js';
import { nodeFlag } from '../internal/environment.js';
import { reserveDescriptors } from '../internal/files.js';
import { process } from '../internal/runtime.js';
import { isEndingBySignal, observeSignal } from '../internal/signals.js';
import { stderr, stdout } from '../internal/stdio.js';
import { Crash } from './crash.js';
import { isTestRunner, mayBeRepl } from './host-detection.js';
import { emitUncaught, moveToFront, patchBunRemoveListener, removeOwnListener } from './other-listeners.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';

/** Options for `installCrashHooks`. They have no effect in browsers or on edge runtimes. */
export interface CrashHookOptions {
  /**
   * The maximum time between a crash and the exit, in milliseconds. The process exits after this time even if
   * the report has not been sent or `onCrash` has not finished. It also limits how long errhub waits for
   * unsent reports after one of the `signals` arrives. Default: 3000.
   */
  timeoutMs?: number | undefined;
  /** The exit code of the process after a crash, from 0 to 255. Default: 1. */
  exitCode?: number | undefined;
  /**
   * What to do after reporting an unhandled rejection: `'exit'` ends the process, and `'continue'` keeps it
   * running. Default: `'exit'`, or `'continue'` if Node's `--unhandled-rejections` flag is `warn`,
   * `warn-with-error-code` or `none`.
   */
  rejections?: 'exit' | 'continue' | undefined;
  /**
   * What to do after reporting an uncaught exception: `'exit'` ends the process, and `'continue'` keeps it
   * running. Use `'continue'` with a framework that is designed to keep running, such as Next.js.
   * Default: `'exit'`.
   */
  exceptions?: 'exit' | 'continue' | undefined;
  /**
   * Called with the error before the process exits, so that you can clean up. If the function returns a
   * promise, errhub waits for it until `timeoutMs` is reached.
   */
  onCrash?: ((error: Error) => unknown) | undefined;
  /**
   * The signals on which errhub sends all pending reports, such as `['SIGTERM']`. After that, the signal ends
   * the process as usual. If the application has its own listener for the signal, that listener decides
   * whether to exit. Default: none.
   */
  signals?: readonly `SIG${string}`[] | undefined;
}

/** The process-wide state of `installCrashHooks`: the installed hooks and the crash in progress, if any. */
export interface CrashState {
  uninstall?: (() => void) | undefined;
  crash?: Crash;
  /**
   * Returns the milliseconds left before the platform stops the process. The AWS Lambda wrapper sets this.
   */
  timeLeft?: (() => number) | undefined;
}

type Origin = Unhandled['origin'];

/**
 * The number of file descriptors to reserve, so that errhub can report a crash even when the application has
 * used up all the others. errhub needs them to save the report to disk, look up DNS and open a socket.
 */
const RESERVED_DESCRIPTORS = 4;

/** Adds errhub's listeners for uncaught errors and signals. Returns a function that removes them. */
export function listenToProcess(handler: Handler, options: CrashHookOptions, state: CrashState): () => void {
  const mode = nodeFlag('unhandled-rejections') ?? 'throw';
  const { timeoutMs = DEFAULT_TIMEOUT_MS, exitCode = 1, onCrash, signals = [] } = options;
  const { exceptions = 'exit', rejections = mode === 'throw' || mode === 'strict' ? 'exit' : 'continue' } =
    options;
  /**
   * True while errhub waits to see whether an `unhandledRejection` event follows an `uncaughtException`
   * event. With `--unhandled-rejections=strict`, Node emits both events for one rejection. For a top-level
   * throw in an ES module, Node emits only the first.
   */
  let expectsRejectionEvent = false;
  const freeDescriptors = reserveDescriptors(RESERVED_DESCRIPTORS);

  function crash(thrown: unknown, origin: Origin): void {
    // After a signal such as SIGTERM, errhub delays the exit to send pending reports. Ignore errors during
    // that delay: without errhub the process would have ended already, so they are not bugs in the
    // application.
    if (!state.crash && isEndingBySignal()) return;
    freeDescriptors();
    const allowedMs = Math.max(1, Math.min(timeoutMs, state.timeLeft?.() ?? Infinity));
    state.crash ??= new Crash({ handler, timeoutMs: allowedMs, exitCode, onCrash }, thrown);
    state.crash.report(thrown, origin);
  }

  function onException(thrown: unknown, origin: Origin = 'uncaughtException'): void {
    if (isLeftToTestRunner('uncaughtException', thrown, origin)) return;
    if (shouldContinue(origin)) {
      reportUnhandled(handler, asError(thrown), { severity: 'error', origin });
      return;
    }
    expectsRejectionEvent = mode === 'strict' && origin === 'unhandledRejection';
    if (!expectsRejectionEvent || rejections === 'exit') crash(thrown, origin);
    process.nextTick(() => {
      if (expectsRejectionEvent) crash(thrown, origin);
      expectsRejectionEvent = false;
    });
  }

  function onRejection(reason: unknown): void {
    if (isLeftToTestRunner('unhandledRejection', reason, 'unhandledRejection')) return;
    const isDuplicate = expectsRejectionEvent;
    const isAlone = process.listenerCount('unhandledRejection') === 1;
    expectsRejectionEvent = false;
    if (rejections === 'continue') {
      // With `--unhandled-rejections=warn-with-error-code`, Node only sets the exit code if there is no
      // `unhandledRejection` listener. errhub has added a listener, so it must set the code itself.
      if (mode === 'warn-with-error-code') process.exitCode = 1;
      reportUnhandled(handler, asError(reason), {
        severity: 'error',
        origin: 'unhandledRejection',
        isPrinted: mode === 'warn',
      });
    } else if (!isDuplicate) {
      crash(reason, 'unhandledRejection');
      // Without errhub's listener, Node would have turned this rejection into an uncaught exception. Emit
      // that event, so that the application's `uncaughtException` listeners still run.
      if (mode === 'throw' && isAlone) emitUncaught(reason, 'unhandledRejection');
    }
  }

  /**
   * If a test runner listens for `event`, reports the error and returns true. errhub does not print the error
   * or exit in that case, because the test runner prints it and fails the test run.
   */
  function isLeftToTestRunner(event: Origin, thrown: unknown, origin: Origin): boolean {
    if (state.crash || process.listenerCount(event) < 2 || !isTestRunner()) return false;
    reportUnhandled(handler, asError(thrown), { severity: 'error', origin, isPrinted: true });
    return true;
  }

  function shouldContinue(origin: Origin): boolean {
    return exceptions === 'continue' && origin === 'uncaughtException' && !state.crash;
  }

  function beforeException(_: unknown, origin: Origin = 'uncaughtException'): void {
    // A REPL or `node:domain` is capturing exceptions, so Node will not emit `uncaughtException`.
    if (process.hasUncaughtExceptionCaptureCallback?.()) return;
    const isListening = process.listeners('uncaughtException').includes(onException);
    if (!isListening || !shouldContinue(origin) || isTestRunner())
      moveToFront('uncaughtException', onException, () => state.crash);
  }

  /**
   * Moves errhub's `unhandledRejection` listener back to the front whenever another one is added, so that the
   * error is reported before another listener can exit the process. For exceptions, errhub does this in the
   * `uncaughtExceptionMonitor` event, but rejections have no such event.
   */
  function onNewListener(event: string | symbol): void {
    if (event !== 'unhandledRejection' || (rejections !== 'exit' && !isTestRunner())) return;
    process.nextTick(() => {
      if (process.listeners(event).includes(onRejection)) moveToFront(event, onRejection, () => state.crash);
    });
  }

  const emitter: NodeJS.EventEmitter = process;
  emitter.on('newListener', onNewListener);
  process.prependListener('uncaughtExceptionMonitor', beforeException);
  // Do not add this listener in a REPL, where it would receive every error typed at the prompt.
  // `beforeException` adds it later if a real uncaught exception occurs.
  if (!mayBeRepl()) process.prependListener('uncaughtException', onException);
  process.prependListener('unhandledRejection', onRejection);
  const undoRemovable = patchBunRemoveListener();
  const undoSignals = [...new Set(signals)].map((signal) =>
    flushOnSignal(signal as NodeJS.Signals, handler, timeoutMs, () => state.crash !== undefined),
  );

  return () => {
    emitter.off('newListener', onNewListener);
    process.off('uncaughtExceptionMonitor', beforeException);
    removeOwnListener('uncaughtException', onException);
    removeOwnListener('unhandledRejection', onRejection);
    for (const undo of [freeDescriptors, undoRemovable, ...undoSignals]) undo();
  };
}

/**
 * Flushes the handler when `signal` arrives, and then lets the signal have its normal effect. Returns a
 * function that stops listening for the signal.
 */
function flushOnSignal(
  signal: NodeJS.Signals,
  handler: Handler,
  timeoutMs: number,
  isCrashing: () => boolean,
): () => void {
  let flushedCount = 0;

  async function flushNow(): Promise<void> {
    const receivedCount = receivedCountOf(handler);
    if (await flushBeforeExit(handler, timeoutMs)) flushedCount = receivedCount;
  }

  async function flushAndEnd(): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    await flushNow();
    stdout().deadline = stderr().deadline = deadline;
  }

  return observeSignal(signal, {
    isEndingAnyway: isCrashing,
    survives: () => void flushNow(),
    beforeEnd() {
      settlePendingReports(handler);
      return receivedCountOf(handler) === flushedCount && !hasUnsaved(handler) ? undefined : flushAndEnd();
    },
  });
}
