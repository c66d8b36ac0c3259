import type { Timer } from '../platform/timers.js';

const TICK_MS = 250;
const TICKS = 12;

/**
 * The one thing that keeps a process alive for its reports: three seconds, renewed by every sign of
 * progress. It counts ticks, not time, so that a program which blocks the event loop does not use it up.
 */
export class KeepAlive {
  #ticksLeft = TICKS;
  #timer: Timer | undefined;

  get expired(): boolean {
    return this.#ticksLeft === 0;
  }

  renew(): void {
    this.#ticksLeft = TICKS;
    this.#timer ??= setInterval(() => {
      if (--this.#ticksLeft === 0) this.release();
    }, TICK_MS);
  }

  /** There is nothing to wait for. */
  release(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
