import { inTime } from '../base/deadline.js';
import type { Handler } from './handler.js';
import { settlePendingReports } from './pending-reports.js';
import { receiverOf } from './receiver-of.js';

export const DEFAULT_TIMEOUT_MS = 3000;

/**
 * Waits for a handler's work. It never rejects and never overruns. `true` means that nothing is still
 * pending, and that nothing failed or was dropped since the previous flush.
 *
 * @example
 * if (!(await flush(handler))) process.exitCode = 1;
 */
export function flush(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return bounded(timeoutMs, (ms) => receiverOf(handler).flush(ms));
}

/**
 * Flushes, then releases timers and sockets. Closing again changes nothing. A report that a closed
 * handler can no longer take is announced on stderr.
 *
 * @example
 * server.close(() => close(handler));
 */
export function close(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return bounded(timeoutMs, (ms) => receiverOf(handler).close(ms));
}

/** The work starts first, so that its own timers fire before ours and it can tidy up before the caller goes on. */
export async function bounded(
  timeoutMs: unknown,
  work: (timeoutMs: number) => Promise<boolean>,
): Promise<boolean> {
  const ms =
    typeof timeoutMs === 'number' && !Number.isNaN(timeoutMs) ? Math.max(0, timeoutMs) : DEFAULT_TIMEOUT_MS;
  try {
    settlePendingReports();
    return await inTime(work(ms), ms);
  } catch {
    return false;
  }
}
