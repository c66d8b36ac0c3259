// Identifies the process that owns a file in a shared directory, and checks whether that process is still
// running. A process ID alone is not enough, because containers reuse process IDs.

import { fs } from './files.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';

/**
 * Information about a process from Linux's /proc. The start time distinguishes the process from an earlier
 * one that had the same ID.
 */
interface ProcessInfo {
  pid: string;
  started: string;
  isZombie: boolean;
}

/**
 * Files in a directory that processes share are labelled with the ID of the process that owns them. This
 * special ID marks a file that no process owns, so any process may claim it.
 */
export const NO_OWNER = 'free';

/**
 * How long a process may be inactive before other processes may take over its files in a shared directory,
 * such as its unsent reports. This applies when errhub cannot check whether that process is still running,
 * for example because it is in another container.
 */
export const LEASE_MS = 30_000;

/**
 * Creates a unique ID that marks files in a shared directory as owned by this process. The format is
 * `<namespace>_<pid>_<start time>_<random>`, where the namespace identifies the machine and container. The
 * random part gives each handler in a process its own ID.
 */
export function createOwner(): string {
  const { pid, started } = safeCall(() => readProcessInfo('self')) ?? { pid: process.pid, started: '0' };
  return [namespaceId(), pid, started, crypto.randomUUID().slice(0, 8)].join('_');
}

/**
 * Returns true if two processes run on the same machine and in the same container. The arguments are their
 * IDs, in the format `<namespace>_<pid>_<start time>_<random>`.
 */
export function isInSameNamespace(owner: string, self: string): boolean {
  return owner.split('_')[0] === self.split('_')[0];
}

/**
 * Returns true if the process that owns a file has certainly exited. `owner` is the ID of that process, and
 * `self` is the ID of this one. Returns false for a process in another container or on another machine,
 * because it cannot be checked.
 */
export function hasEnded(owner: string, self: string): boolean {
  const [, pid = '', started] = owner.split('_');
  if (!isInSameNamespace(owner, self) || !/^[1-9]\d*$/.test(pid)) return false;
  try {
    const found = started === '0' ? undefined : readProcessInfo(pid);
    if (found) return found.isZombie || found.started !== started;
  } catch {
    // A read error does not prove that the process has exited. File descriptors may have run out, or /proc
    // may hide the processes of other users. Fall back to the `kill(pid, 0)` check below.
  }
  try {
    return !process.kill(Number(pid), 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ESRCH';
  }
}

/**
 * Returns an ID for the current PID namespace. Process IDs can only be compared within one namespace. On
 * Linux, the ID is a hash of the boot ID and the namespace. Elsewhere, it is a hash of the hostname.
 */
function namespaceId(): string {
  const linux = (): string =>
    fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8') + fs.readlinkSync('/proc/self/ns/pid');
  return sha256Prefix(safeCall(linux) ?? builtin('node:os').hostname(), 8);
}

/** Reads `/proc/<pid>/stat`. Throws if that file is missing or cannot be read. */
function readProcessInfo(pid: string): ProcessInfo {
  const stat = fs.readFileSync(`/proc/${pid}/stat`, 'utf8');
  // Split only the text after the command name, because the name can contain spaces and parentheses.
  const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return { pid: stat.slice(0, stat.indexOf(' ')), started: fields[19] ?? '0', isZombie: fields[0] === 'Z' };
}

/** Returns the first `length` hex digits of the SHA-256 hash of `text`. */
export function sha256Prefix(text: string, length: number): string {
  // `node:crypto` is loaded on first use, to keep importing errhub fast.
  return builtin('node:crypto').createHash('sha256').update(text).digest('hex').slice(0, length);
}
