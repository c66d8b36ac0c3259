import { shared } from '../base/shared.js';
import { onNode, process } from './node.js';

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
