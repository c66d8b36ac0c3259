// A container's memory, as Linux accounts for it. `process.availableMemory` will not do: it counts the page
// cache as used, and that fills any healthy container.
import { dirname, join } from 'node:path';
import { fs } from '../internal/files.js';
import { safeCall } from '../internal/safe-access.js';

/** Where the kernel shows a control group's memory. */
export interface Cgroup {
  version: 1 | 2;
  directory: string;
  /** Tells it from a later group of the same name, whose counters start again. */
  id: string;
  /** Bytes, or `undefined` for none. */
  limit: number | undefined;
}

export interface CgroupMemory {
  id: string;
  limit?: number | undefined;
  /** Bytes that all its processes hold and that the kernel cannot take back. */
  used?: number | undefined;
  /** How many of its processes the kernel has killed for want of memory. */
  oomKills?: number | undefined;
}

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

/** The nearest group around this process that has a limit, or else its own. */
export function findCgroup(): Cgroup | undefined {
  const memberships = read('/proc/self/cgroup');
  const version = LAYOUTS[1].membership.test(memberships) ? 1 : 2;
  const { root, membership, limit: limitFile } = LAYOUTS[version];
  const path = membership.exec(memberships)?.[1];
  if (path === undefined) return undefined;

  const groups: Cgroup[] = [];
  // A container may be told its path on the host, and yet have its own group mounted at the root.
  for (let directory = join(root, path); ; directory = dirname(directory)) {
    const limit = read(directory, limitFile);
    if (limit !== '') {
      const id =
        read('/proc/sys/kernel/random/boot_id').slice(0, 8) +
        safeCall(() => `-${fs.statSync(directory).ino}`, '');
      // Version 2 writes "max" for no limit, and version 1 a number near 2 ** 63.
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
