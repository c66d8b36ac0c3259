import { attempt } from '../errors/probe.js';
import { countdown, inTime } from '../runtime/deadline.js';
import { shared } from '../runtime/shared.js';
import { announceFailure, standingOf } from './contain.js';
import { behaviours } from './dispatch.js';
import type { Handler } from './handler.js';

export const DEFAULT_TIMEOUT_MS = 3000;

/** Each of these holds an error that no handler has yet. It is called at any flush, and removes itself. */
export const beforeFlush: Set<() => void> = shared('beforeFlush', () => new Set());

/**
 * Waits for a handler's work. It never rejects and never overruns. `true` means that nothing is still
 * pending, and that nothing failed or was dropped since the previous flush.
 *
 * @example
 * if (!(await flush(handler))) process.exitCode = 1;
 */
export function flush(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return bounded(timeoutMs, (ms) => drain(handler, ms, (behaviours.get(handler) ?? handler).flush));
}

/**
 * Flushes, then releases timers and sockets. Closing again changes nothing. A report that a closed
 * handler can no longer take is announced on stderr.
 *
 * @example
 * server.close(() => close(handler));
 */
export function close(handler: Handler, timeoutMs: number = DEFAULT_TIMEOUT_MS): Promise<boolean> {
  return bounded(timeoutMs, (ms) => {
    const behaviour = behaviours.get(handler);
    if (!(behaviour ?? handler).close) return flush(handler, ms);
    const standing = standingOf(handler);
    standing.closing ??= behaviour ? drain(handler, ms, behaviour.close) : closeCustom(handler, ms);
    return standing.closing;
  });
}

/** Whether all of them said yes. */
export async function all(outcomes: (Promise<boolean> | boolean)[]): Promise<boolean> {
  return (await Promise.all(outcomes)).every(Boolean);
}

type Method = Handler['flush'];

/** Waits for the calls that have not settled, and for `method`. */
async function drain(handler: Handler, timeoutMs: number, method: Method): Promise<boolean> {
  const { backlog } = standingOf(handler);
  const left = countdown(timeoutMs);
  const wasBusy = backlog.pending > 0;
  // Both at once, as a call may be waiting for the very flush; then again, for what those calls left behind.
  const first = await all([invoke(handler, method, timeoutMs), backlog.flush(timeoutMs)]);
  return wasBusy ? all([first, invoke(handler, method, left())]) : first;
}

async function closeCustom(handler: Handler, timeoutMs: number): Promise<boolean> {
  const left = countdown(timeoutMs);
  const flushed = await flush(handler, timeoutMs);
  return all([flushed, invoke(handler, handler.close, left())]);
}

async function invoke(handler: Handler, method: Method, timeoutMs: number): Promise<boolean> {
  try {
    return (await method?.call(handler, timeoutMs)) !== false;
  } catch (failure) {
    announceFailure(failure, undefined, 'flushing a handler');
    return false;
  }
}

/** The work starts first, so that its own timers fire before ours and it can tidy up before the caller goes on. */
function bounded(timeoutMs: number, work: (timeoutMs: number) => Promise<boolean>): Promise<boolean> {
  const ms =
    typeof timeoutMs === 'number' && !Number.isNaN(timeoutMs) ? Math.max(0, timeoutMs) : DEFAULT_TIMEOUT_MS;
  for (const handOver of beforeFlush) handOver();
  return inTime(
    attempt(() => work(ms), Promise.resolve(false)),
    ms,
  ).catch(() => false);
}
