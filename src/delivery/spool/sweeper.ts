import { countdown, inTime } from '../../base/deadline.js';
import { runInSlices, type Steps } from '../../base/slices.js';
import { backgroundTimeout, type Timer } from '../../platform/event-loop.js';

/** The upkeep of a spool. */
export interface Upkeep {
  /** Is quick, and must be punctual. */
  tick(): void;
  /** May take long, as it goes through all files. */
  sweep(): Steps;
}

const TICK_MS = 2000;
/** A large spool is swept less often, so that this takes at most a twentieth of the time. */
const REST_FACTOR = 20;
const MAX_REST_MS = 20_000;

/** Runs a spool's upkeep: at the start, and then every two seconds. */
export class Sweeper {
  /** Until the first sweep is over, not all leftovers are counted. */
  isStarting = true;

  readonly #upkeep: Upkeep;
  #timer: Timer | undefined;
  #steps: Steps | undefined;
  #first = Promise.resolve();
  #restLeft = (): number => 0;

  constructor(upkeep: Upkeep) {
    this.#upkeep = upkeep;
  }

  start(): void {
    this.#tickLater();
    const rest = this.#sweep(true);
    this.isStarting = rest !== undefined;
    this.#first = Promise.resolve(rest).then(() => {
      this.isStarting = false;
    });
  }

  /** Whether the first sweep ends in time. */
  untilStarted(timeoutMs: number): Promise<boolean> {
    return inTime(
      this.#first.then(() => true),
      timeoutMs,
    );
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#steps?.return();
  }

  #tickLater(): void {
    this.#timer = backgroundTimeout(() => {
      this.#tickLater();
      if (!this.#steps && this.#restLeft() === 0) void this.#sweep(false);
      this.#upkeep.tick();
    }, TICK_MS);
  }

  #sweep(urgent: boolean): Promise<void> | undefined {
    const start = performance.now();
    this.#steps = this.#upkeep.sweep();
    const rest = runInSlices(this.#steps, { urgent })?.then(() => {
      this.#steps = undefined;
      this.#restLeft = countdown(Math.min((performance.now() - start) * REST_FACTOR, MAX_REST_MS));
    });
    if (rest === undefined) this.#steps = undefined;
    return rest;
  }
}
