// The numbers that the main thread and the watching thread share. Either can read them while the other is stuck.
import { totalmem } from 'node:os';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { nodeFlag } from '../internal/environment.js';
import { safeCall } from '../internal/safe-access.js';

/** Sizes are in bytes, times are by {@link now}, and flags are 0 or 1. */
const INITIAL = {
  /** When the event loop last ran the heartbeat. Both threads also use it as the id of the stall that may follow. */
  beatAt: 0,
  heapUsed: 0,
  /** The part of `heapUsed` that is in the young generation, which is mostly garbage. */
  heapYoung: 0,
  /** The size of the old generation at which V8 gives up. */
  heapLimit: 0,
  /** The resident set size when the heap was measured. */
  rssWithHeap: 0,
  /** The resident set size when the watching thread last looked. */
  rss: 0,
  /** The inspector's port is open, so a debugger may be attached. */
  debuggable: 0,
  /** The `beatAt` after which the watching thread last found what may be a stall. */
  stalledBeat: 0,
  /** For how long since `beatAt` the whole process stood still. */
  frozenMs: 0,
  /** The record's file is gone, and only the main thread may create it. */
  recordIsMissing: 0,
};

export type SharedMetrics = typeof INITIAL;

const NAMES = Object.keys(INITIAL);

export function createMetricsBuffer(): SharedArrayBuffer {
  return new SharedArrayBuffer(NAMES.length * Float64Array.BYTES_PER_ELEMENT);
}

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

// Taken now, as a test's fake timers may replace it later.
const { bigint: nanoseconds } = process.hrtime;

/** Milliseconds on a clock that all threads share and that nobody can set. */
export function now(): number {
  return Number(nanoseconds()) / 1e6;
}

/** The time between two heartbeats. Waking up is most of what the watch costs, so it is rare. */
export function intervalFor(stallMs: number): number {
  return Math.min(Math.max(stallMs / 8, 10), 250);
}

export const MIB = 1024 * 1024;

/** Reads the calling thread's heap into the gauges. */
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

/** 0 if it cannot be read: on Linux that takes a free file descriptor. */
export function residentBytes(): number {
  return safeCall(process.memoryUsage.rss, 0);
}

/** V8's own figure includes three semi-spaces for the young generation, so a process dies well short of it. */
export function heapLimit(): number {
  // Node 24 takes the percentage of the container's limit, if there is one, and lets it win over a size.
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
