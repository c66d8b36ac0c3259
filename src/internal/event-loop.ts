// The event loop: timers that keep no process alive, and tasks for when it runs dry or the process exits.

import { builtin, onNode, process } from './runtime.js';
import { shared } from './shared-state.js';

export type Timer = ReturnType<typeof setTimeout>;

/** A timeout that keeps no process alive. There is none where the host refuses it, as Workers do outside a request. */
export function unrefTimeout(callback: () => void, ms: number): Timer | undefined {
  try {
    const timer = setTimeout(callback, ms);
    // In browsers, jsdom and older releases of Deno, a timer is a number.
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

/** The timer functions as they were at import, before a test could replace them with fake timers. */
const realTimers: Timers = onNode ? { ...builtin('node:timers') } : { setTimeout, clearTimeout };

/** Starts a timeout that fake timers do not affect. Returns a function that cancels it. */
export function realTimeout(callback: () => void, ms: number): () => void {
  const { setTimeout, clearTimeout } = realTimers;
  const timer = setTimeout(callback, ms);
  return () => clearTimeout(timer);
}

/** Calls back once the event loop has had a turn. */
export function onNextTurn(callback: () => void): void {
  (realTimers.setImmediate ?? setTimeout)(callback);
}

/** Tasks to run, once each, on one process event. errhub listens to it only while a task waits. */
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
    // Node does not call a listener that is added while its event is under way.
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

  /** Restores the listener if the program removes it, as `process.removeAllListeners('exit')` does. */
  readonly #onListenerRemoved = (event: string | symbol): void => {
    if (event !== this.#event) return;
    this.#listen();
    // Without an argument, `removeAllListeners` also discards the listeners that are added while it runs.
    queueMicrotask(this.#listen);
  };

  /** Runs the waiting tasks now, and those that they add. */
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

/** Only a process tells of its end. */
const NO_TASKS: TaskList = { isRunning: false, add() {}, delete() {}, run() {} };

/** The last synchronous chance to save or announce something. */
export const exitTasks: () => TaskList = onNode ? shared('atExit', () => new Tasks('exit')) : () => NO_TASKS;

/** The program has run out of work, but there is still time to start some. */
export const idleTasks: TaskList = onNode ? new Tasks('beforeExit') : NO_TASKS;
