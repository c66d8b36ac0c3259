import { warn } from '../../diagnostics/warnings.js';
import { exitTasks, idleTasks } from '../../internal/event-loop.js';
import { hasEnded, isInSameNamespace, LEASE_MS, NO_OWNER } from '../../internal/file-owner.js';
import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import type { SharedDirectory } from '../../internal/shared-directory.js';
import { runInSlices, type Steps } from '../../internal/time.js';
import { now } from '../shared-metrics.js';
import {
  decodeRecord,
  formatName,
  MAX_SAMPLE_BYTES,
  type ProcessRecord,
  parseName,
  type RecordName,
} from './format.js';

/**
 * A callback that reports the death of a process. If it returns a promise, the dead process's state file is
 * kept until the promise resolves, so that the report is not lost if this process exits first.
 */
export type OnOrphan = (record: ProcessRecord, id: string) => Promise<unknown> | undefined;

/**
 * How often to look for state files that dead processes left behind. A running process updates its own file
 * at least twice in this time.
 */
const SCAN_INTERVAL_MS = 5000;
/**
 * The maximum number of attempts to report one process's death. Without a limit, an application that always
 * exits before the report is confirmed would send it again on every start.
 */
const MAX_ATTEMPTS = 5;

/**
 * Tracks the state file of a process in another container or on another machine. Its pid cannot be checked
 * from here, so the process counts as alive only while it keeps updating the file.
 */
interface Lease {
  /** When the other process last changed its state file, according to the file system. */
  readonly changedAt: number;
  /** The time of the file's last change on the monotonic clock, which system time changes do not affect. */
  readonly since: number;
  hasExpired: boolean;
}

/**
 * Periodically scans the directory for state files of dead processes, and calls `onOrphan` for each one. A
 * process in another container counts as dead when it has not updated its file for `LEASE_MS`.
 *
 * @param self - The id that marks a file as belonging to this process. It is part of the file's name.
 * @returns A function that stops scanning.
 */
export function watchOrphans(directory: SharedDirectory, self: string, onOrphan: OnOrphan): () => void {
  let lastLeases = new Map<string, Lease>();
  let isScanning = false;
  let isStopped = false;
  const timer = setInterval(() => scan(false), SCAN_INTERVAL_MS).unref();
  const scanAgain = (): void => scan(true);
  scan(true);

  return () => {
    isStopped = true;
    clearInterval(timer);
    idleTasks.delete(scanAgain);
  };

  /**
   * Looks for the files of dead processes, a few at a time so that the event loop is not blocked. The
   * directory can be large, because unsent reports may be stored there too. Only an `urgent` scan keeps the
   * process alive.
   */
  function scan(urgent: boolean): void {
    if (!isScanning) void runInSlices(scanFiles(), { urgent });
  }

  function* scanFiles(): Steps {
    const leases = new Map<string, Lease>();
    isScanning = true;
    for (const file of directory.files()) {
      yield;
      if (isStopped) return;
      const name = parseName(file);
      if (!name) continue;
      if (name.owner === NO_OWNER || hasEnded(name.owner, self)) claim(name);
      else if (!isInSameNamespace(name.owner, self)) leases.set(file, checkLease(name, lastLeases.get(file)));
    }
    lastLeases = leases;
    isScanning = false;
  }

  /**
   * Checks whether a process in another container has stopped updating its state file. The process is
   * reported as dead only if its file is too old on one scan and still unchanged on the next. A change of the
   * system time, or a pause of all containers, can make the file of a running process look expired.
   */
  function checkLease(name: RecordName, previous: Lease | undefined): Lease {
    const changedAt = directory.changedAt(formatName(name));
    // If the file changed since the previous scan, its process is alive, so ignore the file's timestamp. The
    // timestamp is used to estimate the age only when the file is seen for the first time.
    const since = previous ? now() : now() - Math.max(0, Date.now() - changedAt);
    const lease = previous?.changedAt === changedAt ? previous : { changedAt, since, hasExpired: false };
    if (lease.hasExpired) claim(name);
    else if (now() - lease.since >= LEASE_MS) {
      lease.hasExpired = true;
      // The other process counts as dead only after a second scan confirms it. Run one just before exit too,
      // because this process may end before the next scheduled scan.
      idleTasks.add(scanAgain);
    }
    return lease;
  }

  /**
   * Claims a dead process's state file and reports the death. The file is claimed by renaming it, so only one
   * process succeeds when several try at the same time.
   */
  function claim(name: RecordName): void {
    const record = safeCall(() => read(name));
    if (record === 'corrupt' && remove(name)) warn('watchProcess deleted an incomplete record');
    if (typeof record === 'object' && record.header.ended) {
      remove(name);
      return;
    }
    const claimed = { id: name.id, attempts: name.attempts + 1, owner: self };
    if (typeof record !== 'object' || !move(name, claimed)) return;

    const saving = onOrphan(record, name.id);
    if (saving && claimed.attempts < MAX_ATTEMPTS) void holdUntil(saving, claimed);
    else remove(claimed);
  }

  /**
   * Deletes a dead process's state file once `saving` resolves, which means that the report of its death was
   * sent or timed out. If this process exits first, the file is marked as unowned, so that another one
   * reports it.
   */
  async function holdUntil(saving: Promise<unknown>, name: RecordName): Promise<void> {
    const release = (): void => void move(name, { ...name, owner: NO_OWNER });
    exitTasks().add(release);
    await saving;
    exitTasks().delete(release);
    remove(name);
  }

  function read(name: RecordName): ReturnType<typeof decodeRecord> {
    const path = directory.pathOf(formatName(name));
    return fs.statSync(path).size > 2 * MAX_SAMPLE_BYTES
      ? 'unsupported'
      : decodeRecord(fs.readFileSync(path, 'utf8'));
  }

  function move(from: RecordName, to: RecordName): boolean {
    return directory.rename(formatName(from), formatName(to));
  }

  function remove(name: RecordName): boolean {
    return directory.remove(formatName(name));
  }
}
