import { MAX_TIMER_MS } from './options.js';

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
