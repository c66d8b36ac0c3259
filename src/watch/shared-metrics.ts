// Metrics that the main thread and the watchdog thread (a worker that monitors it) share through a
// SharedArrayBuffer. Each thread can read them even while the other thread is blocked.
import { totalmem } from 'node:os';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { nodeFlag } from '../internal/environment.js';
import { safeCall } from '../internal/safe-access.js';

/**
 * The shared metrics and their initial values. Sizes are in bytes, timestamps come from {@link now}, and
 * booleans are stored as 0 or 1.
 */
const INITIAL = {
  /**
   * When the main thread's regular timer (the heartbeat) last fired. The value does not change while the
   * event loop is blocked, so both threads also use it as the id of that block.
   */
  beatAt: 0,
  heapUsed: 0,
  /** The part of `heapUsed` that is in V8's young generation. Most of it is usually garbage. */
  heapYoung: 0,
  /** The size of V8's old generation at which the process runs out of memory. */
  heapLimit: 0,
  /** The resident set size (RSS) of the process at the time when `heapUsed` was measured. */
  rssWithHeap: 0,
  /**
   * The most recent resident set size (RSS) of the process. The monitoring worker thread also updates it
   * whenever it checks memory usage.
   */
  rss: 0,
  /** 1 if the inspector port is open, which means that a debugger may be attached. */
  debuggable: 0,
  /**
   * The monitoring worker thread copies `beatAt` here when it suspects that the event loop is blocked. The
   * main thread reads it afterwards, to tell a real block from a suspended process or a debugger pause.
   */
  stalledBeat: 0,
  /** How long the whole process has been suspended (for example by SIGSTOP) since the time in `beatAt`. */
  frozenMs: 0,
  /**
   * 1 if the file that records this process's state is missing or inaccessible. This asks the main thread to
   * create it again, because the monitoring worker thread never creates the file.
   */
  recordIsMissing: 0,
};

export type SharedMetrics = typeof INITIAL;

const NAMES = Object.keys(INITIAL);

export function createMetricsBuffer(): SharedArrayBuffer {
  return new SharedArrayBuffer(NAMES.length * Float64Array.BYTES_PER_ELEMENT);
}

/** Returns an object whose properties read and write the metrics in the shared buffer. */
export function metricsIn(memory: SharedArrayBuffer): SharedMetrics {
  const values = new Float64Array(memory);
  const metrics = {};
  for (const [index, name] of NAMES.entries()) {
    Object.defineProperty(metrics, name, {
      get: () => values[index],
      set: (value: number) => {
        values[index] = value;
      },
    });
  }
  return metrics as SharedMetrics;
}

// Save the function when this module loads, because fake timers in tests may replace `process.hrtime` later.
const { bigint: nanoseconds } = process.hrtime;

/** Returns milliseconds on a monotonic clock that all threads share. System time changes do not affect it. */
export function now(): number {
  return Number(nanoseconds()) / 1e6;
}

/**
 * Returns how often, in milliseconds, the main thread writes a timestamp to show that it is not blocked. The
 * interval is as long as practical, because timer wake-ups are the main overhead of `watchProcess`.
 */
export function intervalFor(stallMs: number): number {
  return Math.min(Math.max(stallMs / 8, 10), 250);
}

export const MIB = 1024 * 1024;

/** Measures the heap of the calling thread and the RSS of the process, and stores them in `metrics`. */
export function measureHeap(metrics: SharedMetrics): void {
  let used = 0;
  let young = 0;
  for (const { space_name, space_used_size } of safeCall(getHeapSpaceStatistics, [])) {
    used += space_used_size;
    if (space_name.startsWith('new_')) young += space_used_size;
  }
  metrics.heapUsed = used;
  metrics.heapYoung = young;
  metrics.rssWithHeap = metrics.rss = residentBytes();
}

/**
 * Returns the resident set size (RSS) in bytes, or 0 if it cannot be read. On Linux, reading it fails when
 * the process has no free file descriptors.
 */
export function residentBytes(): number {
  return safeCall(process.memoryUsage.rss, 0);
}

/**
 * Returns the size limit of V8's old generation in bytes. V8's `heap_size_limit` also includes the young
 * generation (three semi-spaces), so a process runs out of memory well before it reaches that number.
 */
export function heapLimit(): number {
  // In Node 24, `--max-old-space-size-percentage` overrides `--max-old-space-size`. It is a percentage of the
  // container's memory limit, or of the total memory if there is no limit.
  const memory = Math.min(process.constrainedMemory() || Infinity, totalmem());
  return (
    (flag('max-old-space-size-percentage') / 100) * memory ||
    flag('max-old-space-size') * MIB ||
    getHeapStatistics().heap_size_limit - 3 * flag('max-semi-space-size') * MIB
  );
}

function flag(name: string): number {
  return Number(nodeFlag(name)) || 0;
}
