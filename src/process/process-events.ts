// Crash hooks on Node: which of its events are a crash.
import { shared } from '../base/shared.js';
import { asError } from '../errors/to-error.js';
import type { Handler } from '../hub/handler.js';
import { DEFAULT_TIMEOUT_MS } from '../hub/lifecycle.js';
import { nodeFlag } from '../platform/environment.js';
import { onNode, process } from '../platform/node.js';
import { reserveDescriptors } from '../platform/shortage.js';
import { isEndingBySignal } from '../platform/signals.js';
import { Crash } from './crash.js';
import type { CrashHookOptions } from './options.js';
import { goFirst, keepRemovable, raise, withdraw } from './other-listeners.js';
import { reportUnhandled, type Unhandled } from './report-unhandled.js';
import { flushOnSignal } from './signals.js';

/** A process has one set of hooks, and one crash. */
export interface CrashState {
  uninstall?: (() => void) | undefined;
  crash?: Crash;
  /** For how many more milliseconds the host lets the process live. */
  timeLeft?: (() => number) | undefined;
}

/** A page's hooks that a server runs while it renders must not replace the server's. */
export const crashState: CrashState = shared(onNode ? 'crashHooks' : 'pageHooks', () => ({}));

type Origin = Unhandled['origin'];

/** For the spool's file, a name look-up and a socket: a program that has run out of descriptors must be able to say so. */
const RESERVED_DESCRIPTORS = 4;

/** Gives a function that stops listening. */
export function listenToProcess(handler: Handler, options: CrashHookOptions, state: CrashState): () => void {
  const mode = nodeFlag('unhandled-rejections') ?? 'throw';
  const {
    timeoutMs = DEFAULT_TIMEOUT_MS,
    exitCode = 1,
    exceptions = 'exit',
    onCrash,
    signals = [],
  } = options;
  const { rejections = mode === 'throw' || mode === 'strict' ? 'exit' : 'continue' } = options;
  /** In strict mode a rejection comes twice, first as an exception. A top-level throw comes only that first way. */
  let awaitsEcho = false;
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
    if (isSurvived(origin)) {
      reportUnhandled(handler, asError(thrown), { severity: 'error', origin });
      return;
    }
    awaitsEcho = mode === 'strict' && origin === 'unhandledRejection';
    if (!awaitsEcho || rejections === 'exit') crash(thrown, origin);
    process.nextTick(() => {
      if (awaitsEcho) crash(thrown, origin);
      awaitsEcho = false;
    });
  }

  function onRejection(reason: unknown): void {
    const isEcho = awaitsEcho;
    const isAlone = process.listenerCount('unhandledRejection') === 1;
    awaitsEcho = false;
    if (rejections === 'continue') {
      // Node sets this code itself only if nobody listens.
      if (mode === 'warn-with-error-code') process.exitCode = 1;
      reportUnhandled(handler, asError(reason), {
        severity: 'error',
        origin: 'unhandledRejection',
        isShown: mode === 'warn',
      });
    } else if (!isEcho) {
      crash(reason, 'unhandledRejection');
      // Without our listener, Node would have made an uncaught exception of it.
      if (mode === 'throw' && isAlone) raise(reason, 'unhandledRejection');
    }
  }

  function isSurvived(origin: Origin): boolean {
    return exceptions === 'continue' && origin === 'uncaughtException' && !state.crash;
  }

  function beforeException(_: unknown, origin: Origin = 'uncaughtException'): void {
    if (!isSurvived(origin)) goFirst('uncaughtException', onException, () => state.crash);
  }

  /** No event comes before a rejection, but Node runs all ticks before it looks for any. */
  function onNewListener(event: string | symbol): void {
    if (event !== 'unhandledRejection' || rejections !== 'exit') return;
    process.nextTick(() => {
      if (process.listeners(event).includes(onRejection)) goFirst(event, onRejection, () => state.crash);
    });
  }

  const emitter: NodeJS.EventEmitter = process;
  emitter.on('newListener', onNewListener);
  process.on('uncaughtExceptionMonitor', beforeException);
  process.prependListener('uncaughtException', onException);
  process.prependListener('unhandledRejection', onRejection);
  const undoRemovable = keepRemovable();
  const undoSignals = [...new Set(signals)].map((signal) =>
    flushOnSignal(signal as NodeJS.Signals, handler, timeoutMs, () => state.crash !== undefined),
  );

  return () => {
    emitter.off('newListener', onNewListener);
    process.off('uncaughtExceptionMonitor', beforeException);
    withdraw('uncaughtException', onException);
    withdraw('unhandledRejection', onRejection);
    for (const undo of [freeDescriptors, undoRemovable, ...undoSignals]) undo();
  };
}
