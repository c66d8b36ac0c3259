// Manages errhub's listener for process signals such as SIGTERM. The listener must not change how the
// application behaves. The application's own listeners run as if errhub's did not exist, and a signal that
// has no other listener still ends the process.

import { exitTasks, idleTasks, onNextTurn } from './event-loop.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';
import { shared } from './shared-state.js';

/** The callbacks that an errhub feature, such as crash reporting, registers for a signal such as SIGTERM. */
export interface SignalObserver {
  /**
   * Called when the signal arrives but does not end the process. This happens if the application has its own
   * listener, or if the signal is not fatal.
   */
  survives?(signal: NodeJS.Signals): void;
  /**
   * Returns true if the process is already exiting for another reason, such as a crash. In that case, the
   * signal does not end the process.
   */
  isEndingAnyway?(): boolean;
  /** Called just before the signal ends the process. If this returns a promise, the process waits for it. */
  beforeEnd?(): Promise<unknown> | undefined;
  /** Called when a listener for the signal is added or removed. This can affect {@link hasListeners}. */
  listenersChanged?(): void;
}

/**
 * Matches the signals that do not end a process by default, such as SIGWINCH. They are ignored, or they only
 * suspend or resume the process.
 */
const NON_FATAL_SIGNAL = /^SIG(?:CHLD|CONT|INFO|TSTP|TTIN|TTOU|URG|WINCH)$/;

/** Registers `observer` for a process signal. Returns a function that unregisters it. */
export function observeSignal(signal: NodeJS.Signals, observer: SignalObserver): () => void {
  return shared(`signal.${signal}`, () => new Interceptor(signal))().add(observer);
}

const ending = /* @__PURE__ */ shared('endingBySignal', () => ({ now: false }));

/** Returns true if a fatal signal has arrived, and errhub is delaying the exit to send its reports. */
export function isEndingBySignal(): boolean {
  return ending().now;
}

/** Returns true if the signal has at least one listener, including errhub's own. */
export function hasListeners(signal: NodeJS.Signals): boolean {
  return process.listenerCount(signal) > 0;
}

/** Owns errhub's listener for one signal, and notifies the registered observers. */
class Interceptor {
  readonly #signal: NodeJS.Signals;
  readonly #observers = new Set<SignalObserver>();
  /**
   * errhub keeps its signal listener first in Node's list. This set holds the other listeners that it has
   * already moved ahead of. If one of them moves back to the front, errhub leaves it there. Otherwise the two
   * listeners could swap places forever.
   */
  readonly #overtaken = new WeakSet<object>();
  #wasReceived = false;
  #restoreKill: (() => void) | undefined;
  #isMoving = false;
  #isRaising = false;
  /**
   * True if another listener for the signal was removed in this event loop turn. Deno calls and removes the
   * application's `once` listener before it calls errhub's, so errhub would otherwise not know it existed.
   */
  #justRemoved = false;

  constructor(signal: NodeJS.Signals) {
    this.#signal = signal;
  }

  add(observer: SignalObserver): () => void {
    if (this.#observers.size === 0) this.#setTracking('on');
    this.#restoreKill ??= this.#interceptKill();
    this.#observers.add(observer);
    this.#reorderListeners();
    return () => {
      if (!this.#observers.delete(observer) || this.#observers.size > 0) return;
      this.#setTracking('off');
      this.#restoreKill?.();
      this.#restoreKill = undefined;
      process.off(this.#signal, this.#listener);
    };
  }

  /** Starts or stops watching for added and removed listeners, and for the `beforeExit` event. */
  #setTracking(method: 'on' | 'off'): void {
    const emitter: NodeJS.EventEmitter = process;
    emitter[method]('newListener', this.#onAdded)[method]('removeListener', this.#onRemoved);
    idleTasks[method === 'on' ? 'add' : 'delete'](this.#allowPendingSignal);
  }

  /**
   * Keeps errhub's signal listener first in the list. It is a `once` listener, so Node removes it before the
   * other listeners run. This matters because some libraries only exit the process if their listener is the
   * only one. For the same reason, after a signal errhub does not listen again while other listeners remain.
   */
  readonly #reorderListeners = (): void => {
    if (this.#observers.size === 0) return;
    const [first] = process.listeners(this.#signal);
    if (first === undefined) this.#moveToFront();
    else if (first !== this.#listener && !this.#wasReceived && !this.#overtaken.has(first)) {
      this.#overtaken.add(first);
      this.#moveToFront();
    }
    for (const observer of this.#observers) observer.listenersChanged?.();
  };

  #moveToFront(): void {
    this.#isMoving = true;
    process.off(this.#signal, this.#listener).prependOnceListener(this.#signal, this.#listener);
    this.#isMoving = false;
  }

  readonly #onAdded = (event: string | symbol): void => {
    if (event === this.#signal && !this.#isMoving) queueMicrotask(this.#reorderListeners);
  };

  readonly #onRemoved = (event: string | symbol, removed: { listener?: unknown }): void => {
    if (event !== this.#signal || this.#isMoving) return;
    const isOwnListener = (removed.listener ?? removed) === this.#listener;
    if (!isOwnListener && process.versions.deno) {
      this.#justRemoved = true;
      onNextTurn(() => {
        this.#justRemoved = false;
      });
    }
    for (const observer of this.#observers) observer.listenersChanged?.();
    queueMicrotask(this.#reorderListeners);
  };

  /**
   * Patches `process.kill` to detect when the process sends this signal to itself. NestJS, signal-exit and
   * many wrapper scripts do that, and expect the process to end immediately. With errhub's listener, the
   * signal would be delayed until the event loop runs. Without the listener, unsent reports would be lost. So
   * the patch starts errhub's shutdown directly. Returns a function that removes the patch.
   */
  #interceptKill(): () => void {
    const { kill } = process;
    const intercept: typeof kill = (pid, signal = 'SIGTERM') => {
      const isSelfSignal =
        pid === process.pid &&
        (signal === this.#signal || signal === builtin('node:os').constants.signals[this.#signal]);
      const hasNoOtherListeners =
        isSelfSignal && process.listeners(this.#signal).every((listener) => listener === this.#listener);
      if (!hasNoOtherListeners || this.#isRaising || this.#observers.size === 0 || !this.#canEnd())
        return kill.call(process, pid, signal);
      void this.#end();
      return true;
    };
    process.kill = intercept;
    return () => {
      if (process.kill === intercept) process.kill = kill;
    };
  }

  /**
   * Returns true if this signal ends the process by default. That is never the case for PID 1 (the first
   * process in a container), because Linux ignores its signals unless it has a listener.
   */
  #canEnd(): boolean {
    return process.pid !== 1 && !NON_FATAL_SIGNAL.test(this.#signal);
  }

  readonly #listener = (): void => {
    this.#wasReceived = true;
    idleTasks.add(this.#allowPendingSignal);
    const hasOtherListeners = this.#justRemoved || hasListeners(this.#signal);
    if (hasOtherListeners || !this.#canEnd()) {
      if (!hasOtherListeners) this.#raise();
      for (const observer of this.#observers) observer.survives?.(this.#signal);
    } else void this.#end();
  };

  async #end(): Promise<void> {
    if (ending().now || [...this.#observers].some((observer) => observer.isEndingAnyway?.())) return;
    ending().now = true;
    const work = [...this.#observers].flatMap((observer) => observer.beforeEnd?.() ?? []);
    if (work.length > 0) {
      // The application may call `process.exit` while errhub is flushing. The signal came first, so the
      // process must still end with the signal.
      process.prependListener('exit', this.#terminate);
      await Promise.all(work);
    }
    this.#terminate();
  }

  readonly #terminate = (): void => {
    // Run errhub's exit tasks here, because Node emits no 'exit' event when a signal ends the process.
    exitTasks().run();
    // Take the terminal out of raw mode. Node's default signal handler does this, but errhub's listener has
    // replaced that handler.
    if (builtin('node:tty').isatty(0) && process.stdin.isRaw)
      process.stdin.on('error', () => {}).setRawMode(false);
    closeInspector();
    this.#raise();
    // If this line is reached, the signal did not end the process, because the application has added a
    // listener in the meantime. Reset the state.
    process.off('exit', this.#terminate);
    ending().now = false;
  };

  #raise(): void {
    process.off(this.#signal, this.#listener);
    this.#isRaising = true;
    try {
      process.kill(process.pid, this.#signal);
    } catch {
      // `process.kill` cannot send SIGHUP on Windows, but Windows ends the process itself in that case.
    }
    this.#isRaising = false;
  }

  /**
   * Runs on 'beforeExit' and keeps the event loop alive for one more turn. Otherwise, Node could exit without
   * calling the listener for a signal that has just arrived. The extra turn emits 'beforeExit' again. So if
   * the application listens for that event, the turn is only added after a first signal has been received.
   */
  readonly #allowPendingSignal = (): void => {
    const hasNoOtherListeners = process
      .listeners('beforeExit')
      .every((listener) => listener === idleTasks.run);
    if (hasNoOtherListeners || this.#wasReceived) onNextTurn(() => {});
  };
}

/**
 * Closes the inspector before the process sends a signal to itself, because Node would first wait for all
 * inspector sessions to disconnect. Sentry's `includeLocalVariables` option opens a session that never
 * disconnects.
 */
function closeInspector(): void {
  // Loading `node:inspector` throws if Node was built without the inspector.
  const inspector = safeCall(() => builtin('node:inspector'));
  if (inspector?.url() !== undefined) inspector.close();
}
