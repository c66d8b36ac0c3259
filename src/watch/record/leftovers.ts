import { runInSlices, type Steps } from '../../base/time.js';
import type { Directory } from '../../disk/directory.js';
import { canSee, hasEnded, LEASE_MS, NOBODY } from '../../disk/owner.js';
import { attempt } from '../../errors/probe.js';
import { say } from '../../output/announce.js';
import { exitTasks, whenIdle } from '../../platform/event-loop.js';
import { fs } from '../../platform/files.js';
import { now } from '../gauges.js';
import {
  decodeRecord,
  formatName,
  MAX_SAMPLE_BYTES,
  type ProcessRecord,
  parseName,
  type RecordName,
} from './format.js';

/** Reports a dead process. If it gives a promise, the record stays until then, in case this process ends first. */
export type OnLeftover = (record: ProcessRecord, id: string) => Promise<unknown> | undefined;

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

/** The records that other processes leave in a directory. */
export class Leftovers {
  readonly #directory: Directory;
  readonly #self: string;
  readonly #onLeftover: OnLeftover;
  #silences = new Map<string, Silence>();
  #isLooking = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(directory: Directory, self: string, onLeftover: OnLeftover) {
    this.#directory = directory;
    this.#self = self;
    this.#onLeftover = onLeftover;
  }

  /** From now on it takes those whose owners have died, or cannot be seen and have let their lease lapse. */
  start(): void {
    this.#timer = setInterval(() => this.#look(false), LOOK_MS).unref();
    this.#look(true);
  }

  stop(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
    whenIdle.delete(this.#lookAgain);
  }

  readonly #lookAgain = (): void => this.#look(true);

  /** The directory may also hold a large spool. */
  #look(urgent: boolean): void {
    if (!this.#isLooking) void runInSlices(this.#lookThrough(), { urgent });
  }

  *#lookThrough(): Steps {
    const silences = new Map<string, Silence>();
    this.#isLooking = true;
    for (const file of this.#directory.files()) {
      yield;
      if (!this.#timer) return;
      const name = parseName(file);
      if (!name) continue;
      if (name.owner === NOBODY || hasEnded(name.owner, this.#self)) this.#take(name);
      else if (!canSee(name.owner, this.#self))
        silences.set(file, this.#judge(name, this.#silences.get(file)));
    }
    this.#silences = silences;
    this.#isLooking = false;
  }

  /** The clock may have been changed, or all containers frozen, so a lapsed record must stay silent for one more look. */
  #judge(name: RecordName, known: Silence | undefined): Silence {
    const changedAt = this.#directory.changedAt(formatName(name));
    // An owner that has just been seen to write is alive, whatever the clock says.
    const since = known ? now() : now() - Math.max(0, Date.now() - changedAt);
    const silence = known?.changedAt === changedAt ? known : { changedAt, since, hasLapsed: false };
    if (silence.hasLapsed) this.#take(name);
    else if (now() - silence.since >= LEASE_MS) {
      silence.hasLapsed = true;
      // A short program does not live until the next look.
      whenIdle.add(this.#lookAgain);
    }
    return silence;
  }

  /** Taking one is a rename, which only one of several rivals can win. */
  #take(name: RecordName): void {
    const record = attempt(() => this.#read(name), undefined);
    if (record === 'torn' && this.#remove(name)) say('watchProcess deleted a record that was cut short');
    if (typeof record === 'object' && record.header.ended) {
      this.#remove(name);
      return;
    }
    const ours = { id: name.id, attempts: name.attempts + 1, owner: this.#self };
    if (typeof record !== 'object' || !this.#move(name, ours)) return;

    const saving = this.#onLeftover(record, name.id);
    if (saving && ours.attempts < MAX_ATTEMPTS) void this.#holdUntil(saving, ours);
    else this.#remove(ours);
  }

  async #holdUntil(saving: Promise<unknown>, name: RecordName): Promise<void> {
    const release = (): void => void this.#move(name, { ...name, owner: NOBODY });
    exitTasks().add(release);
    await saving;
    exitTasks().delete(release);
    this.#remove(name);
  }

  #read(name: RecordName): ReturnType<typeof decodeRecord> {
    const path = this.#directory.pathOf(formatName(name));
    return fs.statSync(path).size > 2 * MAX_SAMPLE_BYTES
      ? 'foreign'
      : decodeRecord(fs.readFileSync(path, 'utf8'));
  }

  #move(from: RecordName, to: RecordName): boolean {
    return this.#directory.rename(formatName(from), formatName(to));
  }

  #remove(name: RecordName): boolean {
    return this.#directory.remove(formatName(name));
  }
}
