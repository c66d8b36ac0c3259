import { getHeapSpaceStatistics, getHeapStatistics } from 'node:v8';
import { attempt } from '../errors/probe.js';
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
  return (
    sizeFlag('max-old-space-size') ??
    getHeapStatistics().heap_size_limit - 3 * (sizeFlag('max-semi-space-size') ?? 0)
  );
}

/** The last flag wins, and the command line comes after NODE_OPTIONS. */
function sizeFlag(name: string): number | undefined {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-');
  return Number([...flags.matchAll(new RegExp(`--${name}=(\\d+)`, 'g'))].at(-1)?.[1]) * MIB || undefined;
}
