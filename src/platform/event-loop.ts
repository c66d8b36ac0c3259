// The event loop: timers that keep no process alive, and tasks for when it runs dry or the process exits.
import { shared } from '../base/shared.js';
import { builtin, onNode, process } from './node.js';

export type Timer = ReturnType<typeof setTimeout>;

/** A timeout that keeps no process alive. There is none where the host refuses it, as Workers do outside a request. */
export function backgroundTimeout(callback: () => void, ms: number): Timer | undefined {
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

/** Not the global, which jsdom hides. And taken now, as a test's fake timers may never fire. */
const nextTurn = onNode ? builtin('node:timers').setImmediate : undefined;

/** Calls back once the event loop has had a turn. */
export function afterTurn(callback: () => void): void {
  (nextTurn ?? setTimeout)(callback);
}

/** Tasks to run, once each, on one process event. errhub listens to it only while a task waits. */
class Tasks {
  readonly #event: 'exit' | 'beforeExit';
  readonly #waiting = new Set<() => void>();
  #running = false;

  constructor(event: 'exit' | 'beforeExit') {
    this.#event = event;
  }

  get isRunning(): boolean {
    return this.#running;
  }

  add(task: () => void): void {
    if (this.#waiting.has(task)) return;
    if (this.#waiting.size === 0) process.on(this.#event, this.run);
    this.#waiting.add(task);
    // Node does not call a listener that is added while its event is under way.
    if (this.#event === 'exit' && (process as { _exiting?: boolean })._exiting) this.run();
  }

  delete(task: () => void): void {
    if (this.#waiting.delete(task) && this.#waiting.size === 0) process.off(this.#event, this.run);
  }

  /** Runs the waiting tasks now, and those that they add. */
  readonly run = (): void => {
    if (this.#running) return;
    this.#running = true;
    try {
      for (const task of this.#waiting) {
        this.delete(task);
        task();
      }
    } finally {
      this.#running = false;
    }
  };
}

type TaskList = Pick<Tasks, 'isRunning' | 'add' | 'delete' | 'run'>;

/** Only a process tells of its end. */
const NEVER: TaskList = { isRunning: false, add() {}, delete() {}, run() {} };

/** The last synchronous chance to save or announce something. */
export const atExit: TaskList = onNode ? shared('atExit', () => new Tasks('exit')) : NEVER;

/** The program has run out of work, but there is still time to start some. */
export const whenIdle: TaskList = onNode ? new Tasks('beforeExit') : NEVER;
