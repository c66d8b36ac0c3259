// The entry point of `errhub/watch`. Everything exported here is public API and must stay compatible.
import { isMainThread } from 'node:worker_threads';
import { warn } from '../diagnostics/warnings.js';
import { messageOf } from '../errors/describe.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { DEFAULT_TIMEOUT_MS, waitForDelivery } from '../hub/lifecycle.js';
import { hasUnsaved } from '../hub/registry.js';
import { exitTasks, idleTasks } from '../internal/event-loop.js';
import { aDuration, aString, check, checkOptions } from '../internal/options.js';
import { shared } from '../internal/shared-state.js';
import { measureCgroup } from './cgroup.js';
import { Heartbeat, type Stall } from './heartbeat.js';
import { watchOrphans } from './record/orphans.js';
import { OwnRecord } from './record/own-record.js';
import { reportDeath, reportStall } from './reports.js';
import { inspector } from './sample.js';
import { createMetricsBuffer, heapLimit, metricsIn } from './shared-metrics.js';
import { startThread } from './start-thread.js';

/** Options for {@link watchProcess}. */
export interface WatchOptions {
  /**
   * The directory in which each process keeps a small state file, so that another process or the next start
   * can report its death. The directory must survive restarts, so use a volume in a container. It may be the
   * same directory as the spool (the on-disk queue of unsent reports).
   *
   * Default: none, in which case `ProcessDied` is never reported.
   */
  directory?: string | undefined;
  /** How long the event loop must be blocked, in milliseconds, before it is reported. Default: 2,000. */
  stallMs?: number | undefined;
}

const state = shared<{ stop?: () => void }>('watch', () => ({}));

/**
 * Reports failures that `uncaughtException` and `unhandledRejection` listeners cannot detect:
 *
 * - `EventLoopBlocked`, when the event loop was blocked for at least `stallMs`.
 * - `ProcessDied`, when another process using the same `directory` ran out of memory or was killed.
 *
 * Call it once, in the main thread. A second call replaces the first. In a worker thread it only logs a
 * warning.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param options - The directory for state files, and the threshold for a blocked event loop.
 * @returns A function that stops watching.
 * @throws TypeError if an argument is invalid.
 *
 * @example
 * const stop = watchProcess(handler, { directory: '/var/lib/shop/errors' });
 */
export function watchProcess(handler: Handler, options: WatchOptions = {}): () => void {
  check('watchProcess', 'handler', handler, aHandler);
  checkOptions('watchProcess', options, { directory: aString, stallMs: aDuration });
  if (!isMainThread) {
    warn('watchProcess does nothing in a worker thread: call it in the main thread');
    return () => {};
  }
  state().stop?.();
  const stop = start(handler, options);
  state().stop = stop;
  return stop;
}

function start(handler: Handler, { directory, stallMs = 2000 }: WatchOptions): () => void {
  const memory = createMetricsBuffer();
  const metrics = metricsIn(memory);
  metrics.heapLimit = heapLimit();
  const heartbeat = new Heartbeat(metrics, stallMs, onBeat);
  const record = directory === undefined ? undefined : new OwnRecord(directory, metrics);
  const settings = { memory, stallMs, path: record?.path, cgroup: record?.cgroup };
  const stopThread = startThread(settings, () => heartbeat.sample(), onThreadFailure);
  if (heartbeat.hasWatchdog && !inspector)
    warn('watchProcess has no inspector, so its reports have no stack or scope');
  const stopOrphans = record && reportOrphans(handler, record);
  let stopped = false;

  function onBeat(stall: Stall | undefined): void {
    record?.restoreIfMissing();
    if (!heartbeat.hasWatchdog) record?.writer.refresh(metrics.rssWithHeap);
    if (!stall) return;
    // The event loop is running again. Remove the "blocked" mark from this process's state file on disk.
    // Otherwise, if the process dies later, the report would wrongly say that it died while blocked.
    record?.writer.writeVitals();
    reportStall(handler, stall);
  }

  function onThreadFailure(failure: unknown): void {
    heartbeat.useCpuFallback();
    warn(
      `watchProcess could not start its thread, so it detects only some stalls and reports no stack or context: ${messageOf(failure)}`,
    );
  }

  function stop(): void {
    if (stopped) return;
    stopped = true;
    exitTasks().delete(stop);
    idleTasks.delete(heartbeat.beat);
    heartbeat.beat();
    heartbeat.stop();
    stopThread();
    stopOrphans?.();
    record?.close();
  }

  // A timer (the heartbeat) normally reports a blocked event loop after the block ends. If the application's
  // last task was the one that blocked, no timer fires again, so also run it when the event loop is empty.
  idleTasks.add(heartbeat.beat);
  exitTasks().add(stop);
  return stop;
}

function reportOrphans(handler: Handler, { directory, owner, cgroup }: OwnRecord): () => void {
  return watchOrphans(directory, owner, (record, id) => {
    reportDeath(handler, record, id, cgroup && measureCgroup(cgroup));
    const isUnsaved = hasUnsaved(handler);
    const delivered = waitForDelivery(handler, DEFAULT_TIMEOUT_MS);
    return isUnsaved ? delivered : undefined;
  });
}
