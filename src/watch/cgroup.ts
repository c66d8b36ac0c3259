// Reads a container's memory usage from its Linux control group (cgroup). `process.availableMemory` is not
// suitable, because it counts the page cache as used, so even a healthy container looks full.
import { dirname, join } from 'node:path';
import { fs } from '../internal/files.js';
import { safeCall } from '../internal/safe-access.js';

/** The location and memory limit of a Linux control group (cgroup). */
export interface Cgroup {
  version: 1 | 2;
  directory: string;
  /**
   * Distinguishes this cgroup from a later one with the same path, such as after a container restart, whose
   * count of out-of-memory kills starts again at zero.
   */
  id: string;
  /** The memory limit in bytes, or `undefined` if there is no limit. */
  limit: number | undefined;
}

export interface CgroupMemory {
  id: string;
  limit?: number | undefined;
  /** The bytes used by all processes in the cgroup, excluding memory that the kernel can reclaim. */
  used?: number | undefined;
  /** The number of processes in the cgroup that the kernel's out-of-memory killer has killed. */
  oomKills?: number | undefined;
}

/**
 * The file and counter names for cgroup v1 and v2. `membership` extracts the cgroup's path from a line of
 * /proc/self/cgroup, such as `4:memory:/docker/abc` (v1) or `0::/docker/abc` (v2).
 */
const LAYOUTS = {
  1: {
    root: '/sys/fs/cgroup/memory',
    membership: /^\d+:(?:\w+,)*memory(?:,\w+)*:(.*)$/m,
    limit: 'memory.limit_in_bytes',
    events: 'memory.oom_control',
    used: ['total_rss', 'total_shmem'],
  },
  2: {
    root: '/sys/fs/cgroup',
    membership: /^0::(.*)$/m,
    limit: 'memory.max',
    events: 'memory.events',
    used: ['anon', 'shmem'],
  },
} as const;

/**
 * Returns the closest cgroup that has a memory limit, starting at this process's cgroup and moving up through
 * its parents. If none has a limit, returns the closest one. Returns `undefined` without cgroups.
 */
export function findCgroup(): Cgroup | undefined {
  const memberships = read('/proc/self/cgroup');
  const version = LAYOUTS[1].membership.test(memberships) ? 1 : 2;
  const { root, membership, limit: limitFile } = LAYOUTS[version];
  const path = membership.exec(memberships)?.[1];
  if (path === undefined) return undefined;

  const groups: Cgroup[] = [];
  // Check every directory up to the root. In a container, /proc/self/cgroup may show the path on the host
  // machine, although the container's cgroup is mounted at the root.
  for (let directory = join(root, path); ; directory = dirname(directory)) {
    const limit = read(directory, limitFile);
    if (limit !== '') {
      const id =
        read('/proc/sys/kernel/random/boot_id').slice(0, 8) +
        safeCall(() => `-${fs.statSync(directory).ino}`, '');
      // When there is no limit, cgroup v2 shows "max" and cgroup v1 shows a number close to 2 ** 63.
      groups.push({ version, directory, id, limit: Number(limit) < 2 ** 53 ? Number(limit) : undefined });
    }
    if (directory.length <= root.length) break;
  }
  return groups.find(({ limit }) => limit !== undefined) ?? groups[0];
}

export function measureCgroup({ version, directory, id, limit }: Cgroup): CgroupMemory {
  const { events, used } = LAYOUTS[version];
  const stat = limit === undefined ? '' : read(directory, 'memory.stat');
  const [anonymous, shared = 0] = used.map((name) => counter(stat, name));
  const oomKills = counter(read(directory, events), 'oom_kill');
  return { id, limit, used: anonymous === undefined ? undefined : anonymous + shared, oomKills };
}

function counter(text: string, name: string): number | undefined {
  const line = text.split('\n').find((line) => line.startsWith(`${name} `));
  return line === undefined ? undefined : Number(line.slice(name.length));
}

function read(...path: string[]): string {
  return safeCall(() => fs.readFileSync(join(...path), 'utf8'), '');
}
