// Waiting with a deadline, and long work in slices that do not hold up the program.
import { onNextTurn, unrefTimeout } from './event-loop.js';
import { MAX_TIMER_MS } from './options.js';

const MAX_POLL_GAP_MS = 20;

/** Gives a function that tells how many of `ms` milliseconds are left. */
export function countdown(ms: number): () => number {
  const end = performance.now() + ms;
  return () => Math.max(0, Math.ceil(end - performance.now()));
}

/** The outcome of `work`, or `false` if it takes too long. The process stays alive meanwhile. */
export function withTimeout(work: Promise<boolean>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, Math.min(timeoutMs, MAX_TIMER_MS), false);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

/**
 * Waits for a condition that no event announces, and tells whether it came about in time. Only the waits between two
 * looks count towards `timeoutMs`, so a program that blocks the event loop does not use it up.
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

/** Whether all of them said yes. */
export async function allTrue(outcomes: (Promise<boolean> | boolean)[]): Promise<boolean> {
  return (await Promise.all(outcomes)).every(Boolean);
}

/** How long errhub may keep the event loop to itself. */
export const SLICE_MS = 4;
/** Small work is done at once, however slow the machine. */
const MIN_STEPS = 32;

/** Work that may be interrupted wherever it yields. */
export type Steps<Result = void> = Generator<void, Result>;

/**
 * Does the first slice of the work now, and the others in later turns of the event loop. Only `urgent`
 * work keeps the process alive. Gives a promise of its end, or `undefined` if it is done already.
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
