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
const LOOK_MS = 5000;
/** A program that always exits at once must not repeat a death for ever. */
const MAX_ATTEMPTS = 5;

/** What has been seen of a record whose owner is in another container. */
interface Silence {
  /** The owner's last sign of life. */
  readonly changedAt: number;
  /** When that was, by a clock that nobody can set. */
  readonly since: number;
  hasLapsed: boolean;
}

/**
 * Looks for the records of processes that have died, or that cannot be seen and have let their lease expire. `self` is
 * this process's owner name. Returns a function that stops looking.
 */
export function watchOrphans(directory: SharedDirectory, self: string, onOrphan: OnOrphan): () => void {
  let lastSilences = new Map<string, Silence>();
  let isLooking = false;
  let isStopped = false;
  const timer = setInterval(() => look(false), LOOK_MS).unref();
  const lookAgain = (): void => look(true);
  look(true);

  return () => {
    isStopped = true;
    clearInterval(timer);
    idleTasks.delete(lookAgain);
  };

  /** The directory may also hold a large spool. */
  function look(urgent: boolean): void {
    if (!isLooking) void runInSlices(lookThrough(), { urgent });
  }

  function* lookThrough(): Steps {
    const silences = new Map<string, Silence>();
    isLooking = true;
    for (const file of directory.files()) {
      yield;
      if (isStopped) return;
      const name = parseName(file);
      if (!name) continue;
      if (name.owner === NO_OWNER || hasEnded(name.owner, self)) take(name);
      else if (!isInSameNamespace(name.owner, self)) silences.set(file, judge(name, lastSilences.get(file)));
    }
    lastSilences = silences;
    isLooking = false;
  }

  /** The clock may have been changed, or all containers frozen, so a lapsed record must stay silent for one more look. */
  function judge(name: RecordName, known: Silence | undefined): Silence {
    const changedAt = directory.changedAt(formatName(name));
    // An owner that has just been seen to write is alive, whatever the clock says.
    const since = known ? now() : now() - Math.max(0, Date.now() - changedAt);
    const silence = known?.changedAt === changedAt ? known : { changedAt, since, hasLapsed: false };
    if (silence.hasLapsed) take(name);
    else if (now() - silence.since >= LEASE_MS) {
      silence.hasLapsed = true;
      // A short program does not live until the next look.
      idleTasks.add(lookAgain);
    }
    return silence;
  }

  /** Taking one is a rename, which only one of several rivals can win. */
  function take(name: RecordName): void {
    const record = safeCall(() => read(name));
    if (record === 'torn' && remove(name)) warn('watchProcess deleted a record that was cut short');
    if (typeof record === 'object' && record.header.ended) {
      remove(name);
      return;
    }
    const ours = { id: name.id, attempts: name.attempts + 1, owner: self };
    if (typeof record !== 'object' || !move(name, ours)) return;

    const saving = onOrphan(record, name.id);
    if (saving && ours.attempts < MAX_ATTEMPTS) void holdUntil(saving, ours);
    else remove(ours);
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
