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
  let isOver = false;
  async function ask(): Promise<boolean> {
    for (let gap = 1; !isOver; gap = Math.min(gap * 2, MAX_POLL_GAP_MS)) {
      if (condition()) return true;
      await new Promise((resolve) => setTimeout(resolve, gap));
    }
    return false;
  }
  const answer = await inTime(ask(), timeoutMs);
  isOver = true;
  return answer;
}

/** Whether all of them said yes. */
export async function all(outcomes: (Promise<boolean> | boolean)[]): Promise<boolean> {
  return (await Promise.all(outcomes)).every(Boolean);
}
