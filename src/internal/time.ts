// Helpers for waiting with a timeout, and for splitting long work so that it does not block the event loop.
import { onNextTurn, unrefTimeout } from './event-loop.js';
import { MAX_TIMER_MS } from './options.js';

const MAX_POLL_GAP_MS = 20;

/** Starts a countdown of `ms` milliseconds. Returns a function that returns the remaining time. */
export function countdown(ms: number): () => number {
  const end = performance.now() + ms;
  return () => Math.max(0, Math.ceil(end - performance.now()));
}

/** Resolves to the result of `work`, or to false after `timeoutMs`. The timer keeps the process alive. */
export function withTimeout(work: Promise<boolean>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, Math.min(timeoutMs, MAX_TIMER_MS), false);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

/**
 * Calls `condition` repeatedly until it returns true or the timeout is reached. Use it when there is no event
 * to wait for. Only the delays between checks count toward the timeout, so time during which the application
 * blocks the event loop is not counted.
 *
 * @param condition - A synchronous check. It is called immediately, and then at intervals of 1 to 20 ms.
 * @param timeoutMs - The maximum time to wait, in milliseconds.
 * @returns A promise that resolves to true if the condition was met, or to false on timeout.
 *
 * @example
 * const flush = (timeoutMs: number) => poll(() => stream.writableLength === 0, timeoutMs);
 */
export async function poll(condition: () => boolean, timeoutMs: number): Promise<boolean> {
  for (let left = timeoutMs, gap = 1; !condition(); left -= gap, gap = Math.min(gap * 2, MAX_POLL_GAP_MS)) {
    if (!(left > 0)) return false;
    await new Promise((resolve) => setTimeout(resolve, Math.min(gap, left)));
  }
  return true;
}

/** Waits for all the promises, and resolves to true if every result is true. */
export async function allTrue(outcomes: (Promise<boolean> | boolean)[]): Promise<boolean> {
  return (await Promise.all(outcomes)).every(Boolean);
}

/** How long errhub's background work may block the event loop before it pauses, in milliseconds. */
export const SLICE_MS = 4;
/**
 * The minimum number of steps that background work runs before it pauses to let the event loop continue. This
 * lets a small amount of work finish synchronously, even on a slow machine.
 */
const MIN_STEPS = 32;

/**
 * Long synchronous work, written as a generator. {@link runInSlices} can pause it at each `yield`, so that it
 * does not block the event loop.
 */
export type Steps<Result = void> = Generator<void, Result>;

/**
 * Runs the generator `steps` a few milliseconds at a time, so that it does not block the event loop. The
 * first part runs immediately, and the rest runs in later turns of the event loop. The work keeps the process
 * alive only if `urgent` is true. Returns a promise that resolves when the generator is done, or `undefined`
 * if it finished synchronously.
 */
export function runInSlices(steps: Steps, { urgent }: { urgent: boolean }): Promise<void> | undefined {
  if (runSlice(steps)) return undefined;
  const later = urgent ? onNextTurn : (next: () => void) => unrefTimeout(next, 1);
  return new Promise((resolve) => {
    const next = (): unknown => (runSlice(steps) ? resolve() : later(next));
    later(next);
  });
}

function runSlice(steps: Steps): boolean {
  const end = performance.now() + SLICE_MS;
  for (let count = 0; count < MIN_STEPS || performance.now() < end; count++) {
    if (steps.next().done) return true;
  }
  return false;
}
