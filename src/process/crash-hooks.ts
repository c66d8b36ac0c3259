import { asError } from '../errors/to-error.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { DEFAULT_TIMEOUT_MS } from '../hub/lifecycle.js';
import { aDuration, aFunction, anInteger, check, checkOptions, oneOf } from '../runtime/options.js';
import { shared } from '../runtime/shared.js';
import { Crash } from './crash.js';
import { rejectionMode } from './rejection-mode.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';
import { flushOnSignal, someSignals } from './signals.js';

/** Options of {@link installCrashHooks}. */
export interface CrashHookOptions {
  /** The process is gone this long after a crash, whatever hangs. Default: 3,000. */
  timeoutMs?: number | undefined;
  /** Default: 1. */
  exitCode?: number | undefined;
  /** Whether an unhandled rejection is a crash. Default: `'exit'`, unless `--unhandled-rejections` says otherwise. */
  rejections?: 'exit' | 'continue' | undefined;
  /** May clean up, sync or async, before the process exits. */
  onCrash?: ((error: Error) => unknown) | undefined;
  /** Signals on which to flush, such as `['SIGTERM']`. They then take their usual course. */
  signals?: readonly `SIG${string}`[] | undefined;
}

type Origin = Unhandled['origin'];

const state = shared<{ uninstall?: () => void; crash?: Crash }>('crashHooks', () => ({}));

/**
 * Reports uncaught exceptions and unhandled rejections. A crash is shown on stderr and flushed, and the
 * process then exits with code 1. A second call replaces the first. Gives a function that uninstalls the hooks.
 *
 * @example
 * installCrashHooks(handler, { signals: ['SIGTERM'] });
 */
export function installCrashHooks(handler: Handler, options: CrashHookOptions = {}): () => void {
  check('installCrashHooks', 'handler', handler, aHandler);
  checkOptions('installCrashHooks', options, {
    timeoutMs: aDuration,
    exitCode: anInteger(0, 255),
    rejections: oneOf('exit', 'continue'),
    onCrash: aFunction,
    signals: someSignals,
  });
  const mode = rejectionMode();
  const { timeoutMs = DEFAULT_TIMEOUT_MS, exitCode = 1, onCrash, signals = [] } = options;
  const { rejections = mode === 'throw' || mode === 'strict' ? 'exit' : 'continue' } = options;
  /** In strict mode a rejection comes twice, first as an exception. A top-level throw comes only that first way. */
  let awaitsEcho = false;

  function crash(thrown: unknown, origin: Origin): void {
    state.crash ??= new Crash({ handler, timeoutMs, exitCode, onCrash }, thrown);
    state.crash.report(thrown, origin);
  }

  function onException(thrown: unknown, origin: Origin = 'uncaughtException'): void {
    awaitsEcho = mode === 'strict' && origin === 'unhandledRejection';
    if (!awaitsEcho || rejections === 'exit') crash(thrown, origin);
    process.nextTick(() => {
      if (awaitsEcho) crash(thrown, origin);
      awaitsEcho = false;
    });
  }

  function onRejection(reason: unknown): void {
    const isEcho = awaitsEcho;
    awaitsEcho = false;
    if (rejections === 'continue') {
      // Node sets this code itself only if nobody listens.
      if (mode === 'warn-with-error-code') process.exitCode = 1;
      reportUnhandled(handler, asError(reason), {
        severity: 'error',
        origin: 'unhandledRejection',
        isShown: mode === 'warn',
      });
    } else if (!isEcho) crash(reason, 'unhandledRejection');
  }

  /** Runs just before the listeners. One that threw would end the process at once, with code 7 and no report. */
  function takeTheLead(_: unknown, origin: Origin): void {
    if (mode === 'strict' && rejections === 'continue' && origin === 'unhandledRejection') return;
    process.off('uncaughtExceptionMonitor', takeTheLead);
    const others = process.rawListeners('uncaughtException').filter((listener) => listener !== onException);
    process.removeAllListeners('uncaughtException').on('uncaughtException', onException);
    for (const listener of others) {
      process.on('uncaughtException', (...args) => {
        const call = (): void => Reflect.apply(listener, process, args);
        if (state.crash) state.crash.guarded('an uncaughtException listener', call);
        else call();
      });
    }
  }

  state.uninstall?.();
  process.on('uncaughtExceptionMonitor', takeTheLead);
  process.prependListener('uncaughtException', onException);
  process.prependListener('unhandledRejection', onRejection);
  const undoSignals = [...new Set(signals)].map((signal) =>
    flushOnSignal(signal as NodeJS.Signals, handler, timeoutMs, () => state.crash !== undefined),
  );

  state.uninstall = () => {
    process.off('uncaughtExceptionMonitor', takeTheLead);
    process.off('uncaughtException', onException);
    process.off('unhandledRejection', onRejection);
    for (const undo of undoSignals) undo();
  };
  return state.uninstall;
}
