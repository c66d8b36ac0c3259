import { MAX_TIMER_MS } from './options.js';

const MAX_POLL_GAP_MS = 50;

/** Gives a function that tells how many of `ms` milliseconds are left. */
export function countdown(ms: number): () => number {
  const end = performance.now() + ms;
  return () => Math.max(0, Math.ceil(end - performance.now()));
}

/** The outcome of `work`, or `false` if it takes too long. The process stays alive meanwhile. */
export function inTime(work: Promise<boolean>, timeoutMs: number): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, Math.min(timeoutMs, MAX_TIMER_MS), false);
    work.finally(() => clearTimeout(timer)).then(resolve, reject);
  });
}

/** Asks again and again, for when no event can tell, and says whether the answer became yes in time. */
export async function poll(condition: () => boolean, timeoutMs: number): Promise<boolean> {
  const left = countdown(timeoutMs);
  for (let gap = 1; !condition(); gap = Math.min(gap * 2, MAX_POLL_GAP_MS)) {
    if (left() === 0) return false;
    await new Promise((resolve) => setTimeout(resolve, Math.min(gap, left())));
  }
  return true;
}

/** Whether all of them said yes. */
export async function all(outcomes: (Promise<boolean> | boolean)[]): Promise<boolean> {
  return (await Promise.all(outcomes)).every(Boolean);
}
