import type { CgroupMemory } from './cgroup.js';
import type { ProcessRecord, Vitals } from './record/format.js';
import { MIB } from './shared-metrics.js';

/** The likely cause of a process's death, and the error message that describes it. */
export interface Explanation {
  reason: 'out of memory' | 'blocked' | 'unknown';
  message: string;
}

/**
 * The fraction of the heap limit at which the heap counts as full. V8 aborts the process when garbage
 * collection can no longer reduce the heap below 80% of its limit.
 */
const FULL_HEAP = 0.8;
/**
 * The fraction of the heap limit at which the heap counts as full, if it was measured between event loop
 * tasks. This threshold is higher because much of the heap may then be uncollected garbage.
 */
const FULL_HEAP_WHEN_IDLE = 0.9;
/**
 * How much one garbage collection can move from V8's young generation to its old generation. A heap with less
 * free space than this can run out of memory in a single step.
 */
const PROMOTED_BYTES = 32 * MIB;
/** The fraction of the container's memory limit at which the container counts as full. */
const FULL_CGROUP = 0.95;
/**
 * An out-of-memory kill is attributed to a process only if that process was alive this recently. The kernel
 * counts kills for the whole cgroup, so after a longer time the kill may belong to another process.
 */
const RECENT_MS = 60_000;

/**
 * Determines why a process died, from the state file that it left behind.
 *
 * @param cgroup - The current memory statistics of the calling process's cgroup, not of the dead process.
 */
export function explainDeath(
  { header, vitals }: ProcessRecord,
  cgroup: CgroupMemory | undefined,
): Explanation {
  if (header.uncaught) {
    const message = 'the process died of an uncaught exception that no crash hook reported';
    return { reason: 'unknown', message };
  }
  if (vitals && isHeapFull(vitals)) {
    return { reason: 'out of memory', message: 'the process ran out of memory: its heap was full' };
  }
  if (vitals && isCgroupFull(vitals)) {
    return { reason: 'out of memory', message: 'the process ran out of memory: its container was full' };
  }
  if (vitals && cgroup && wasKilledSince(vitals, cgroup)) {
    return { reason: 'out of memory', message: 'the process ran out of memory: the kernel killed it' };
  }
  if (vitals?.blockedMs !== undefined) {
    return { reason: 'blocked', message: 'the process died while its event loop was blocked' };
  }
  return { reason: 'unknown', message: 'the process died for an unknown reason' };
}

function isHeapFull({ heapNeeded, heapLimit, sampled }: Vitals): boolean {
  const isUnderPressure = sampled || heapLimit - heapNeeded < PROMOTED_BYTES;
  return heapNeeded >= (isUnderPressure ? FULL_HEAP : FULL_HEAP_WHEN_IDLE) * heapLimit;
}

function isCgroupFull({ cgroup }: Vitals): boolean {
  return (cgroup?.used ?? 0) >= FULL_CGROUP * (cgroup?.limit ?? Infinity);
}

function wasKilledSince({ cgroup: recorded, aliveAt }: Vitals, { id, oomKills = 0 }: CgroupMemory): boolean {
  const isRecent = Math.abs(Date.now() - aliveAt) < RECENT_MS;
  return isRecent && recorded?.id === id && oomKills > (recorded.oomKills ?? Infinity);
}
