// errhub's one listener for each signal. The program must not notice it: its own listeners run as if they were
// alone, and a signal that nobody else listens to ends the process as it would have.

import { exitTasks, idleTasks, onNextTurn } from './event-loop.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';
import { shared } from './shared-state.js';

/** A part of errhub that cares about a signal. */
export interface SignalObserver {
  /** The signal has come, and does not end the process now: the program listens, or the signal has no such effect. */
  survives?(signal: NodeJS.Signals): void;
  /** Whether the process is on its way to another end, with which the signal must not interfere. */
  isEndingAnyway?(): boolean;
  /** The signal is about to end the process, which waits for a promise that this gives. */
  beforeEnd?(): Promise<unknown> | undefined;
  /** A listener for the signal was added or removed, so {@link hasListeners} may have changed. */
  listenersChanged?(): void;
}

/** By default these do nothing, or only suspend the process. */
const NON_FATAL_SIGNAL = /^SIG(?:CHLD|CONT|INFO|TSTP|TTIN|TTOU|URG|WINCH)$/;

/** Gives a function that undoes this. */
export function observeSignal(signal: NodeJS.Signals, observer: SignalObserver): () => void {
  return shared(`signal.${signal}`, () => new Interceptor(signal))().add(observer);
}

const ending = /* @__PURE__ */ shared('endingBySignal', () => ({ now: false }));

/** Whether a signal would have ended the process by now, had errhub not had reports to deliver. */
export function isEndingBySignal(): boolean {
  return ending().now;
}

/** Whether anybody would see this signal before it ends the process. */
export function hasListeners(signal: NodeJS.Signals): boolean {
  return process.listenerCount(signal) > 0;
}

class Interceptor {
  readonly #signal: NodeJS.Signals;
  readonly #observers = new Set<SignalObserver>();
  /**
   * The listeners that ours has moved in front of once. One that moves back in front is left there, or the two would
   * never stop.
   */
  readonly #overtaken = new WeakSet<object>();
  #wasReceived = false;
  #restoreKill: (() => void) | undefined;
  #isMoving = false;
  #isRaising = false;
  /** Deno calls a `once` listener of the program before ours, by when it has been removed. */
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

  #setTracking(method: 'on' | 'off'): void {
    const emitter: NodeJS.EventEmitter = process;
    emitter[method]('newListener', this.#onAdded)[method]('removeListener', this.#onRemoved);
    idleTasks[method === 'on' ? 'add' : 'delete'](this.#allowPendingSignal);
  }

  /**
   * Ours is the first listener, and is gone by the time the others run: some only end the process if they find
   * that they listen alone. After a signal it stays away for as long as they listen, for the same reason.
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
   * Nest, signal-exit and many wrappers end the process by signalling it, and expect it to be gone at once. With our
   * listener, the signal would wait for the event loop. Without, it would cost the reports. Gives a function that undoes this.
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

  /** Linux ignores a signal to the first process of a container unless that listens. */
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
      // If the program gets as far as an exit meanwhile, the signal still came first.
      process.prependListener('exit', this.#terminate);
      await Promise.all(work);
    }
    this.#terminate();
  }

  readonly #terminate = (): void => {
    // A process that a signal ends has no 'exit' event.
    exitTasks().run();
    // Node's default handler takes the terminal out of raw mode, and ours has replaced it.
    if (builtin('node:tty').isatty(0) && process.stdin.isRaw)
      process.stdin.on('error', () => {}).setRawMode(false);
    closeInspector();
    this.#raise();
    // The process is still here, so the program has added a listener meanwhile.
    process.off('exit', this.#terminate);
    ending().now = false;
  };

  #raise(): void {
    process.off(this.#signal, this.#listener);
    this.#isRaising = true;
    try {
      process.kill(process.pid, this.#signal);
    } catch {
      // Windows cannot raise SIGHUP, but ends the process itself.
    }
    this.#isRaising = false;
  }

  /**
   * Node drops a signal that has a listener if the event loop has nothing else to do, so it is given one more
   * turn. A program that listens to 'beforeExit' would hear that twice, so it gets the turn only after a first signal.
   */
  readonly #allowPendingSignal = (): void => {
    const hasNoOtherListeners = process
      .listeners('beforeExit')
      .every((listener) => listener === idleTasks.run);
    if (hasNoOtherListeners || this.#wasReceived) onNextTurn(() => {});
  };
}

/**
 * When a process signals itself, Node first waits for inspector sessions to disconnect. Sentry's
 * `includeLocalVariables` keeps a session that never does.
 */
function closeInspector(): void {
  // Loading the module throws in a build of Node that has no inspector.
  const inspector = safeCall(() => builtin('node:inspector'));
  if (inspector?.url() !== undefined) inspector.close();
}
