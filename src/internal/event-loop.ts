// Event loop helpers: timers that do not keep the process alive, and tasks that run on the `beforeExit` and
// `exit` events.

import { builtin, onNode, process } from './runtime.js';
import { shared } from './shared-state.js';

export type Timer = ReturnType<typeof setTimeout>;

/**
 * Starts a timeout that does not keep the process alive. Returns `undefined` if the runtime does not allow
 * timers, as on Cloudflare Workers outside a request.
 */
export function unrefTimeout(callback: () => void, ms: number): Timer | undefined {
  try {
    const timer = setTimeout(callback, ms);
    // In browsers, jsdom and older versions of Deno, `setTimeout` returns a number, which has no `unref`.
    if (typeof timer === 'object') return timer.unref();
    (globalThis as { Deno?: { unrefTimer(id: number): void } }).Deno?.unrefTimer(timer);
    return timer;
  } catch {
    return undefined;
  }
}

type Timers = Pick<typeof globalThis, 'setTimeout' | 'clearTimeout'> & {
  setImmediate?(callback: () => void): unknown;
};

/** The original timer functions, saved at import before a test can replace them with fake timers. */
const realTimers: Timers = onNode ? { ...builtin('node:timers') } : { setTimeout, clearTimeout };

/** Starts a timeout that fake timers do not affect. Returns a function that cancels it. */
export function realTimeout(callback: () => void, ms: number): () => void {
  const { setTimeout, clearTimeout } = realTimers;
  const timer = setTimeout(callback, ms);
  return () => clearTimeout(timer);
}

/** Calls `callback` on the next turn of the event loop, using `setImmediate` where it exists. */
export function onNextTurn(callback: () => void): void {
  (realTimers.setImmediate ?? setTimeout)(callback);
}

/**
 * A list of tasks that each run once, when the process emits `exit` or `beforeExit`. The process listener is
 * only registered while the list is not empty.
 */
class Tasks {
  isRunning = false;

  readonly #event: 'exit' | 'beforeExit';
  readonly #waiting = new Set<() => void>();

  constructor(event: 'exit' | 'beforeExit') {
    this.#event = event;
  }

  add(task: () => void): void {
    if (this.#waiting.has(task)) return;
    this.#waiting.add(task);
    if (this.#waiting.size === 1) this.#listen();
    // If the process is already exiting, run the task immediately. Node does not call a listener that is
    // added while the event is being emitted.
    if (this.#event === 'exit' && (process as { _exiting?: boolean })._exiting) this.run();
  }

  delete(task: () => void): void {
    if (!this.#waiting.delete(task) || this.#waiting.size > 0) return;
    process.off('removeListener', this.#onListenerRemoved).off(this.#event, this.run);
  }

  readonly #listen = (): void => {
    const emitter: NodeJS.EventEmitter = process;
    if (this.#waiting.size === 0 || emitter.listeners(this.#event).includes(this.run)) return;
    emitter.off('removeListener', this.#onListenerRemoved);
    emitter.on(this.#event, this.run).on('removeListener', this.#onListenerRemoved);
  };

  /**
   * Adds errhub's `exit` or `beforeExit` listener again if the application removes it, for example with
   * `process.removeAllListeners('exit')`.
   */
  readonly #onListenerRemoved = (event: string | symbol): void => {
    if (event !== this.#event) return;
    this.#listen();
    // Add errhub's listener once more in a microtask, if it is missing. When `process.removeAllListeners()`
    // is called without an event name, it also removes the listeners that are added while it runs.
    queueMicrotask(this.#listen);
  };

  /** Runs all waiting tasks immediately, including any tasks that they add. */
  readonly run = (): void => {
    if (this.isRunning) return;
    this.isRunning = true;
    try {
      for (const task of this.#waiting) {
        this.delete(task);
        task();
      }
    } finally {
      this.isRunning = false;
    }
  };
}

type TaskList = Pick<Tasks, 'isRunning' | 'add' | 'delete' | 'run'>;

/** A task list that does nothing. It is used in browsers and on edge runtimes, which have no exit events. */
const NO_TASKS: TaskList = { isRunning: false, add() {}, delete() {}, run() {} };

/**
 * Returns the list of tasks that run on the process's `exit` event. This is the last chance to save a report
 * or print a warning, and the tasks must be synchronous.
 */
export const exitTasks: () => TaskList = onNode ? shared('atExit', () => new Tasks('exit')) : () => NO_TASKS;

/**
 * The tasks that run on the `beforeExit` event, when the event loop is empty. They can still start
 * asynchronous work.
 */
export const idleTasks: TaskList = onNode ? new Tasks('beforeExit') : NO_TASKS;
