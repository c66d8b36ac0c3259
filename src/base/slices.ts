// Long work that must not hold up the program.
import { afterTurn, backgroundTimeout } from '../platform/event-loop.js';

/** How long errhub may keep the event loop to itself. */
export const SLICE_MS = 4;
/** Small work is done at once, however slow the machine. */
const LEAST_STEPS = 32;

/** Work that may be interrupted wherever it yields. */
export type Steps<Result = void> = Generator<void, Result>;

/**
 * Does the first slice of the work now, and the others in later turns of the event loop. Only `urgent`
 * work keeps the process alive. Gives a promise of its end, or `undefined` if it is done already.
 */
export function runInSlices(steps: Steps, { urgent }: { urgent: boolean }): Promise<void> | undefined {
  if (runSlice(steps)) return undefined;
  const later = urgent ? afterTurn : (next: () => void) => backgroundTimeout(next, 1);
  return new Promise((resolve) => {
    const next = (): unknown => (runSlice(steps) ? resolve() : later(next));
    later(next);
  });
}

function runSlice(steps: Steps): boolean {
  const end = performance.now() + SLICE_MS;
  for (let count = 0; count < LEAST_STEPS || performance.now() < end; count++) {
    if (steps.next().done) return true;
  }
  return false;
}
