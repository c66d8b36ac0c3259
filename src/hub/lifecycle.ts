import { allTrue, withTimeout } from '../internal/time.js';
import type { Handler } from './handler.js';
import { settlePendingReports } from './pending-reports.js';
import { allReceiversOf, receiverOf } from './registry.js';

export const DEFAULT_TIMEOUT_MS = 3000;

/**
 * Waits for a handler's work. It never rejects and never overruns. `true` means that nothing is still
 * pending, and that nothing failed or was dropped since the previous flush.
 *
 * @example
 * if (!(await flush(handler))) process.exitCode = 1;
 */
export function flush(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return withPendingReports(handler, timeoutMs, (ms) => receiverOf(handler).flush(ms));
}

/**
 * Flushes, then releases timers and sockets. Closing again changes nothing. A report that a closed
 * handler can no longer take is announced on stderr.
 *
 * @example
 * server.close(() => close(handler));
 */
export function close(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return withPendingReports(handler, timeoutMs, (ms) => receiverOf(handler).close(ms));
}

/**
 * Only waits, and so may be called for each error. Unlike `flush`, it leaves a throttle counting, a middleware
 * undecided and a spool's parked reports on disk. Tells whether the work ended in time.
 */
export function waitForDelivery(handler: Handler, timeoutMs: number): Promise<boolean> {
  return withDeadline(timeoutMs, (ms) =>
    allTrue(allReceiversOf(handler).map((receiver) => receiver.wait(ms))),
  );
}

/** For a process that is about to end: a flush that does not hold it up for what is parked in a spool. */
export function flushBeforeExit(handler: Handler, timeoutMs: number): Promise<boolean> {
  return withPendingReports(handler, timeoutMs, (ms) => {
    for (const { behaviour } of allReceiversOf(handler)) behaviour.release?.();
    return waitForDelivery(handler, ms);
  });
}

/** {@link withDeadline}, after the errors that are still on their way to the handler have reached it. */
function withPendingReports(
  handler: Handler,
  timeoutMs: unknown,
  work: (timeoutMs: number) => Promise<boolean>,
): Promise<boolean> {
  return withDeadline(timeoutMs, (ms) => {
    settlePendingReports(handler);
    return work(ms);
  });
}

/** Gives `false` if `work` fails or is late. It starts before the timer, so that its own deadline comes first. */
async function withDeadline(
  timeoutMs: unknown,
  work: (timeoutMs: number) => Promise<boolean>,
): Promise<boolean> {
  const ms =
    typeof timeoutMs === 'number' && !Number.isNaN(timeoutMs) ? Math.max(0, timeoutMs) : DEFAULT_TIMEOUT_MS;
  try {
    return await withTimeout(work(ms), ms);
  } catch {
    return false;
  }
}
