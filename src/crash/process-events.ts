// Crash hooks on Node: which of its events are a crash.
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
import { emitUncaught, keepRemovable, moveToFront, removeOwnListener } from './other-listeners.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';

/** Options of `installCrashHooks`. */
export interface CrashHookOptions {
  /** The process is gone this long after a crash, whatever hangs. Default: 3,000. */
  timeoutMs?: number | undefined;
  /** Default: 1. */
  exitCode?: number | undefined;
  /** Whether an unhandled rejection is a crash. Default: `'exit'`, unless `--unhandled-rejections` says otherwise. */
  rejections?: 'exit' | 'continue' | undefined;
  /** Whether an uncaught exception is a crash. Default: `'exit'`. `'continue'` is for a host that survives them. */
  exceptions?: 'exit' | 'continue' | undefined;
  /** May clean up, sync or async, before the process exits. */
  onCrash?: ((error: Error) => unknown) | undefined;
  /** Signals on which to flush, such as `['SIGTERM']`. They then take their usual course. */
  signals?: readonly `SIG${string}`[] | undefined;
}

/** A process has one set of hooks, and one crash. */
export interface CrashState {
  uninstall?: (() => void) | undefined;
  crash?: Crash;
  /** For how many more milliseconds the host lets the process live. */
  timeLeft?: (() => number) | undefined;
}

type Origin = Unhandled['origin'];

/** For the spool's file, a name look-up and a socket: a program that has run out of descriptors must be able to say so. */
const RESERVED_DESCRIPTORS = 4;

/** Gives a function that stops listening. */
export function listenToProcess(handler: Handler, options: CrashHookOptions, state: CrashState): () => void {
  const mode = nodeFlag('unhandled-rejections') ?? 'throw';
  const { timeoutMs = DEFAULT_TIMEOUT_MS, exitCode = 1, onCrash, signals = [] } = options;
  const { exceptions = 'exit', rejections = mode === 'throw' || mode === 'strict' ? 'exit' : 'continue' } =
    options;
  /**
   * With `--unhandled-rejections=strict`, a rejection comes as an exception and then as itself. A top-level throw has
   * no such echo.
   */
  let expectsRejectionEvent = false;
  const freeDescriptors = reserveDescriptors(RESERVED_DESCRIPTORS);

  function crash(thrown: unknown, origin: Origin): void {
    // The program has cleaned up and meant to be gone by now, so what fails after that is no fault of its own.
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
      // Node sets this code itself only if nobody listens.
      if (mode === 'warn-with-error-code') process.exitCode = 1;
      reportUnhandled(handler, asError(reason), {
        severity: 'error',
        origin: 'unhandledRejection',
        isShown: mode === 'warn',
      });
    } else if (!isDuplicate) {
      crash(reason, 'unhandledRejection');
      // Without our listener, Node would have made an uncaught exception of it.
      if (mode === 'throw' && isAlone) emitUncaught(reason, 'unhandledRejection');
    }
  }

  /** A test runner that listens for `event` prints the error and fails the run, so errhub only reports it. */
  function isLeftToTestRunner(event: Origin, thrown: unknown, origin: Origin): boolean {
    if (state.crash || process.listenerCount(event) < 2 || !isTestRunner()) return false;
    reportUnhandled(handler, asError(thrown), { severity: 'error', origin, isShown: true });
    return true;
  }

  function shouldContinue(origin: Origin): boolean {
    return exceptions === 'continue' && origin === 'uncaughtException' && !state.crash;
  }

  function beforeException(_: unknown, origin: Origin = 'uncaughtException'): void {
    // A REPL or a domain takes the exception, and Node calls no listener.
    if (process.hasUncaughtExceptionCaptureCallback?.()) return;
    const isListening = process.listeners('uncaughtException').includes(onException);
    if (!isListening || !shouldContinue(origin) || isTestRunner())
      moveToFront('uncaughtException', onException, () => state.crash);
  }

  /**
   * Exceptions have a monitor event in which to go first. Rejections have none, so ours moves up whenever a listener
   * is added.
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
  // Node's REPL would pass each mistake at its prompt to this listener. There, `beforeException` adds it when needed.
  if (!mayBeRepl()) process.prependListener('uncaughtException', onException);
  process.prependListener('unhandledRejection', onRejection);
  const undoRemovable = keepRemovable();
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

/** On `signal`, flushes and then lets the signal take its usual course. Gives a function that undoes this. */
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
