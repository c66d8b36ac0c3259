// errhub's one listener for each signal. The program must not notice it: its own listeners run as if they were
// alone, and a signal that nobody else listens to ends the process as it would have.
import { shared } from '../base/shared.js';
import { atExit, whenIdle } from './exit.js';
import { builtin, process } from './node.js';
import { afterTurn } from './timers.js';

/** A part of errhub that cares about a signal. */
export interface SignalObserver {
  /** The signal has come, and does not end the process now: the program listens, or the signal has no such effect. */
  survives?(signal: NodeJS.Signals): void;
  /** The signal is about to end the process, which waits for this. */
  beforeEnd?(): Promise<unknown>;
  /** Whether `beforeEnd` may have anything to wait for. */
  hasWork?(): boolean;
  /** Whether the signal can end the process has changed, or may have. See {@link isHeard}. */
  listenersChanged?(): void;
}

/** By default these do nothing, or only suspend the process. */
const HARMLESS = /^SIG(?:CHLD|CONT|INFO|TSTP|TTIN|TTOU|URG|WINCH)$/;

/** Gives a function that undoes this. */
export function observeSignal(signal: NodeJS.Signals, observer: SignalObserver): () => void {
  return shared(`signal.${signal}`, () => new Interceptor(signal)).add(observer);
}

/** Whether anybody would see this signal before it ends the process. */
export function isHeard(signal: NodeJS.Signals): boolean {
  return process.listenerCount(signal) > 0;
}

class Interceptor {
  readonly #signal: NodeJS.Signals;
  readonly #observers = new Set<SignalObserver>();
  /** Another library may also insist on being first. */
  readonly #overtaken = new WeakSet<object>();
  #wasReceived = false;
  #isEnding = false;
  #isMoving = false;
  /** Deno calls a `once` listener of the program before ours, by when it has been removed. */
  #justRemoved = false;

  constructor(signal: NodeJS.Signals) {
    this.#signal = signal;
  }

  add(observer: SignalObserver): () => void {
    if (this.#observers.size === 0) this.#follow('on');
    this.#observers.add(observer);
    this.#arrange();
    return () => {
      if (!this.#observers.delete(observer) || this.#observers.size > 0) return;
      this.#follow('off');
      process.off(this.#signal, this.#listener);
    };
  }

  #follow(method: 'on' | 'off'): void {
    const emitter: NodeJS.EventEmitter = process;
    emitter[method]('newListener', this.#onAdded)[method]('removeListener', this.#onRemoved);
    whenIdle[method === 'on' ? 'add' : 'delete'](this.#takeWaitingSignal);
  }

  /**
   * Ours is the first listener, and is gone by the time the others run: some only end the process if they find
   * that they listen alone. After a signal it stays away for as long as they listen, for the same reason.
   */
  readonly #arrange = (): void => {
    if (this.#observers.size === 0) return;
    const [first] = process.listeners(this.#signal);
    if (first === undefined) this.#goFirst();
    else if (first !== this.#listener && !this.#wasReceived && !this.#overtaken.has(first)) {
      this.#overtaken.add(first);
      this.#goFirst();
    }
    for (const observer of this.#observers) observer.listenersChanged?.();
  };

  #goFirst(): void {
    this.#isMoving = true;
    process.off(this.#signal, this.#listener).prependOnceListener(this.#signal, this.#listener);
    this.#isMoving = false;
  }

  readonly #onAdded = (event: string | symbol): void => {
    if (event === this.#signal && !this.#isMoving) queueMicrotask(this.#arrange);
  };

  /** Many listeners, such as Nest's and signal-exit's, remove themselves and raise the signal again at once. */
  readonly #onRemoved = (event: string | symbol, removed: { listener?: unknown }): void => {
    if (event !== this.#signal || this.#isMoving) return;
    const isOurs = (removed.listener ?? removed) === this.#listener;
    if (!isOurs && process.versions.deno) {
      this.#justRemoved = true;
      afterTurn(() => {
        this.#justRemoved = false;
      });
    }
    // With nothing to wait for, that signal may as well end the process on the spot.
    if (!isOurs && [...this.#observers].some((observer) => observer.hasWork?.())) this.#arrange();
    else for (const observer of this.#observers) observer.listenersChanged?.();
    queueMicrotask(this.#arrange);
  };

  readonly #listener = (): void => {
    this.#wasReceived = true;
    whenIdle.add(this.#takeWaitingSignal);
    const isOthers = this.#justRemoved || isHeard(this.#signal);
    // Linux ignores a signal to the first process of a container unless that listens.
    if (isOthers || process.pid === 1 || HARMLESS.test(this.#signal)) {
      if (!isOthers) this.#raise();
      for (const observer of this.#observers) observer.survives?.(this.#signal);
    } else if (!this.#isEnding) void this.#end();
  };

  async #end(): Promise<void> {
    this.#isEnding = true;
    const work = [...this.#observers].flatMap((observer) => observer.beforeEnd?.() ?? []);
    if (work.length > 0) await Promise.all(work);
    // A process that a signal ends has no 'exit' event.
    atExit.run();
    // Node's own handler would do this.
    if (builtin('node:tty').isatty(0) && process.stdin.isRaw)
      process.stdin.on('error', () => {}).setRawMode(false);
    this.#raise();
    this.#isEnding = false;
  }

  #raise(): void {
    process.off(this.#signal, this.#listener);
    try {
      process.kill(process.pid, this.#signal);
    } catch {
      // Windows cannot raise SIGHUP, but ends the process itself.
    }
  }

  /**
   * Node drops a signal that has a listener if the event loop has nothing else to do, so it is given one more
   * turn. A program that listens to 'beforeExit' then hears that twice, so there only a shutdown is worth it.
   */
  readonly #takeWaitingSignal = (): void => {
    const isUnheard = process.listeners('beforeExit').every((listener) => listener === whenIdle.run);
    if (isUnheard || this.#wasReceived) afterTurn(() => {});
  };
}
