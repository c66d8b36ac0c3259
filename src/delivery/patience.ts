const TICK_MS = 250;
const TICKS = 12;

/**
 * The one thing that keeps a process alive for its reports: three seconds, renewed by every sign of
 * progress. It counts ticks, not time, so that a program which blocks the event loop does not use it up.
 */
export class Patience {
  #ticksLeft = TICKS;
  #timer: NodeJS.Timeout | undefined;

  get exhausted(): boolean {
    return this.#ticksLeft === 0;
  }

  renew(): void {
    this.#ticksLeft = TICKS;
    this.#timer ??= setInterval(() => {
      if (--this.#ticksLeft === 0) this.rest();
    }, TICK_MS);
  }

  /** There is nothing to wait for. */
  rest(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}
