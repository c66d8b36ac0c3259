import { allTrue, withTimeout } from '../internal/time.js';
import type { Handler } from './handler.js';
import { settlePendingReports } from './pending-reports.js';
import { allReceiversOf, receiverOf } from './registry.js';

export const DEFAULT_TIMEOUT_MS = 3000;

type Work = (timeoutMs: number) => Promise<boolean>;

/**
 * Waits until a handler has finished sending its pending reports, or until the timeout. Never rejects.
 *
 * @param handler - The handler to flush. The handlers that it wraps are flushed too.
 * @param timeoutMs - The maximum time to wait, in milliseconds. Default: 3000.
 * @returns `true` if nothing is still pending, and no report failed or was dropped since the previous flush.
 *
 * @example
 * if (!(await flush(handler))) process.exitCode = 1;
 */
export function flush(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return withPendingReports(handler, timeoutMs, (ms) => receiverOf(handler).flush(ms));
}

/**
 * Flushes a handler, and then releases its timers and sockets. Never rejects, and is safe to call again. If a
 * closed handler cannot accept a later report, errhub writes a warning to stderr.
 *
 * @param handler - The handler to close. The handlers that it wraps are closed too.
 * @param timeoutMs - The maximum time to wait, in milliseconds. Default: 3000.
 * @returns `true` if both the flush and the cleanup succeeded in time.
 *
 * @example
 * server.close(() => close(handler));
 */
export function close(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return withPendingReports(handler, timeoutMs, (ms) => receiverOf(handler).close(ms));
}

/**
 * Waits for the reports that are being sent, and returns whether they finished in time. This is safe to call
 * after every error, because it has none of the side effects of `flush`. It does not report rate-limited
 * errors early, make HTTP middleware report an error before the response status is known, or retry reports
 * that are queued on disk.
 */
export function waitForDelivery(handler: Handler, timeoutMs: number): Promise<boolean> {
  return withDeadline(timeoutMs, (ms) =>
    allTrue(allReceiversOf(handler).map((receiver) => receiver.wait(ms))),
  );
}

/**
 * Flushes a handler when the process is about to exit. Unlike `flush`, this does not delay the exit to retry
 * reports that are already queued on disk.
 */
export function flushBeforeExit(handler: Handler, timeoutMs: number): Promise<boolean> {
  return withPendingReports(handler, timeoutMs, (ms) => {
    for (const { behaviour } of allReceiversOf(handler)) behaviour.release?.();
    return waitForDelivery(handler, ms);
  });
}

/**
 * Passes any postponed errors to the handler, such as those for which HTTP middleware is still waiting for
 * the response status. Then runs `work` with a timeout.
 */
function withPendingReports(handler: Handler, timeoutMs: unknown, work: Work): Promise<boolean> {
  return withDeadline(timeoutMs, (ms) => {
    settlePendingReports(handler);
    return work(ms);
  });
}

/**
 * Runs `work` and returns its result, or `false` if it fails or times out. `work` starts before the timer is
 * set, so that its own timeout of the same length fires first.
 */
async function withDeadline(timeoutMs: unknown, work: Work): Promise<boolean> {
  const ms =
    typeof timeoutMs === 'number' && !Number.isNaN(timeoutMs) ? Math.max(0, timeoutMs) : DEFAULT_TIMEOUT_MS;
  try {
    return await withTimeout(work(ms), ms);
  } catch {
    return false;
  }
}
