import type { CgroupMemory } from './cgroup.js';
import type { ProcessRecord, Vitals } from './record/format.js';
import { MIB } from './shared-metrics.js';

/** Why a process died, and the same in words. */
export interface Explanation {
  reason: 'out of memory' | 'blocked' | 'unknown';
  message: string;
}

/** V8 gives up when collecting garbage no longer brings the heap below 80% of its limit. */
const FULL_HEAP = 0.8;
/** Between two tasks, much of a heap may be garbage. */
const FULL_HEAP_WHEN_IDLE = 0.9;
/** What one collection of the young generation can add to the old, which ends a small heap without warning. */
const PROMOTED_BYTES = 32 * MIB;
const FULL_CGROUP = 0.95;
/** The kernel's count is of all processes in the group, so it only speaks of a death that was just now. */
const RECENT_MS = 60_000;

/** `cgroup` is that of the process that asks, as it is now. */
export function explainDeath(
  { header, vitals }: ProcessRecord,
  cgroup: CgroupMemory | undefined,
): Explanation {
  if (header.uncaught) {
    return {
      reason: 'unknown',
      message: 'the process died of an uncaught exception that no crash hook reported',
    };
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
  return (
    recorded?.id === id &&
    oomKills > (recorded.oomKills ?? Infinity) &&
    Math.abs(Date.now() - aliveAt) < RECENT_MS
  );
}
