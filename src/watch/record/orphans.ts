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

/** Reports a dead process. If it gives a promise, the record stays until then, in case this process ends first. */
export type OnOrphan = (record: ProcessRecord, id: string) => Promise<unknown> | undefined;

/** A living owner writes at least twice in this while. */
const SCAN_INTERVAL_MS = 5000;
/** A program that always exits at once must not repeat a death for ever. */
const MAX_ATTEMPTS = 5;

/** What has been seen of a record whose owner is in another container. */
interface Lease {
  /** The owner's last sign of life. */
  readonly changedAt: number;
  /** When that was, by a clock that nobody can set. */
  readonly since: number;
  hasExpired: boolean;
}

/**
 * Looks for the records of processes that have died, or that cannot be seen and have let their lease expire. `self` is
 * this process's owner name. Returns a function that stops looking.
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

  /** The directory may also hold a large spool. */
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

  /** The clock may have been changed, or all containers frozen, so a lapsed record must stay silent for one more look. */
  function checkLease(name: RecordName, previous: Lease | undefined): Lease {
    const changedAt = directory.changedAt(formatName(name));
    // An owner that has just been seen to write is alive, whatever the clock says.
    const since = previous ? now() : now() - Math.max(0, Date.now() - changedAt);
    const lease = previous?.changedAt === changedAt ? previous : { changedAt, since, hasExpired: false };
    if (lease.hasExpired) claim(name);
    else if (now() - lease.since >= LEASE_MS) {
      lease.hasExpired = true;
      // A short program does not live until the next look.
      idleTasks.add(scanAgain);
    }
    return lease;
  }

  /** Taking one is a rename, which only one of several rivals can win. */
  function claim(name: RecordName): void {
    const record = safeCall(() => read(name));
    if (record === 'torn' && remove(name)) warn('watchProcess deleted a record that was cut short');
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
      ? 'foreign'
      : decodeRecord(fs.readFileSync(path, 'utf8'));
  }

  function move(from: RecordName, to: RecordName): boolean {
    return directory.rename(formatName(from), formatName(to));
  }

  function remove(name: RecordName): boolean {
    return directory.remove(formatName(name));
  }
}
