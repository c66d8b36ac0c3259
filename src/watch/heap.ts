import { totalmem } from 'node:os';
import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { attempt } from '../errors/probe.js';
import { nodeFlag } from '../platform/environment.js';
import type { Gauges } from './gauges.js';

export const MIB = 1024 * 1024;

/** Reads the calling thread's heap into the gauges. */
export function measureHeap(gauges: Gauges): void {
  let used = 0;
  let young = 0;
  for (const { space_name, space_used_size } of attempt(getHeapSpaceStatistics, [])) {
    used += space_used_size;
    if (space_name.startsWith('new_')) young += space_used_size;
  }
  gauges.heapUsed = used;
  gauges.heapYoung = young;
  gauges.rssWithHeap = gauges.rss = residentBytes();
}

/** 0 if it cannot be read: on Linux that takes a free file descriptor. */
export function residentBytes(): number {
  return attempt(process.memoryUsage.rss, 0);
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
