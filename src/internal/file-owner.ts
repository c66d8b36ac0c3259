// Who holds a file, and whether they are still there. A process id alone cannot tell: containers reuse them.

import { fs } from './files.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';

/** A process as Linux's /proc shows it. The start time tells it from an earlier one with the same id. */
interface ProcessInfo {
  pid: string;
  started: string;
  isZombie: boolean;
}

/** The owner of a file that any process may take. */
export const NO_OWNER = 'free';

/** An owner that cannot be seen, and shows no sign of life for this long, has lost its files. */
export const LEASE_MS = 30_000;

/** Names a new owner: `<space>_<pid>_<start time>_<random>`. Each backend is one. */
export function createOwner(): string {
  const { pid, started } = safeCall(() => readProcessInfo('self')) ?? { pid: process.pid, started: '0' };
  return [namespaceId(), pid, started, crypto.randomUUID().slice(0, 8)].join('_');
}

/** Whether `owner` is neither in another container nor on another host. */
export function isInSameNamespace(owner: string, self: string): boolean {
  return owner.split('_')[0] === self.split('_')[0];
}

/** Whether `owner` is known to have ended. Of one that cannot be seen, nothing is known. */
export function hasEnded(owner: string, self: string): boolean {
  const [, pid = '', started] = owner.split('_');
  if (!isInSameNamespace(owner, self) || !/^[1-9]\d*$/.test(pid)) return false;
  try {
    const found = started === '0' ? undefined : readProcessInfo(pid);
    if (found) return found.isZombie || found.started !== started;
  } catch {
    // Unreadable is not absent: descriptors may have run out, or /proc may hide other users' processes.
  }
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/** Stands for the set of processes whose ids mean the same here as there. */
function namespaceId(): string {
  const linux = (): string =>
    fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + fs.readlinkSync('/proc/self/ns/pid');
  return digest(safeCall(linux) ?? builtin('node:os').hostname(), 8);
}

/** Throws if /proc does not show the process. */
function readProcessInfo(pid: string): ProcessInfo {
  const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8');
  // The fields after the command's name, which may itself hold spaces and brackets.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { pid: stat.slice(0, stat.indexOf(' ')), started: fields[19] ?? '0', isZombie: fields[0] === 'Z' };
}

/** The first hex digits of a text's SHA-256. */
export function digest(text: string, length: number): string {
  // Loaded on first use, so that importing errhub does not pay for it.
  return builtin('node:crypto').createHash('sha256').update(text).digest('hex').slice(0, length);
}
