import { join } from 'node:path';
import { runInSlices, type Steps } from '../../base/slices.js';
import { filesIn } from '../../delivery/spool/directory.js';
import { NOBODY } from '../../delivery/spool/format.js';
import { canSee, hasEnded, LEASE_MS } from '../../delivery/spool/owner.js';
import { attempt } from '../../errors/probe.js';
import { say } from '../../output/announce.js';
import { fs } from '../../platform/disk.js';
import { atExit, whenIdle } from '../../platform/exit.js';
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
const RECHECK_MS = 5000;
/** A program that always exits at once must not repeat a death for ever. */
const MAX_ATTEMPTS = 5;

/** The records that other processes have left in a directory. */
export class Leftovers {
  readonly #directory: string;
  readonly #self: string;
  readonly #onLeftover: OnLeftover;
  /** Those whose owners are in other containers, with their last sign of life. */
  readonly #undecided = new Map<RecordName, number>();
  readonly #since = now();
  #isStopped = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(directory: string, self: string, onLeftover: OnLeftover) {
    this.#directory = directory;
    this.#self = self;
    this.#onLeftover = onLeftover;
  }

  /** Takes those whose owners have died, and waits for the lease of those that cannot be seen. */
  scan(): void {
    // The directory may also hold a large spool.
    void runInSlices(this.#lookThrough(), { urgent: true });
  }

  stop(): void {
    this.#isStopped = true;
    clearInterval(this.#timer);
    whenIdle.delete(this.#recheck);
  }

  *#lookThrough(): Steps {
    for (const file of filesIn(this.#directory)) {
      yield;
      if (this.#isStopped) return;
      const name = parseName(file);
      if (!name) continue;
      if (name.owner === NOBODY || hasEnded(name.owner, this.#self)) this.#take(name);
      else if (!canSee(name.owner, this.#self)) this.#undecided.set(name, this.#changedAt(name));
    }
    if (this.#undecided.size === 0) return;
    this.#timer = setInterval(this.#recheck, RECHECK_MS).unref();
    whenIdle.add(this.#recheck);
  }

  /** The clock may have been changed, so a file that looks old must also stay as it is while we look on. */
  readonly #recheck = (): void => {
    for (const [name, lastSign] of this.#undecided) {
      const isSilent = this.#changedAt(name) === lastSign;
      const hasLapsed = Math.max(Date.now() - lastSign, now() - this.#since) >= LEASE_MS;
      if (!isSilent || hasLapsed) this.#undecided.delete(name);
      if (isSilent && hasLapsed) this.#take(name);
    }
    if (this.#undecided.size === 0) this.stop();
  };

  /** Taking one is a rename, which only one of several rivals can win. */
  #take(name: RecordName): void {
    const record = attempt(() => this.#read(name), undefined);
    if (record === 'torn' && this.#remove(name)) say('watchProcess deleted a record that was cut short');
    const ours = { id: name.id, attempts: name.attempts + 1, owner: this.#self };
    if (typeof record !== 'object' || !this.#move(name, ours)) return;

    const saving = this.#onLeftover(record, name.id);
    if (saving && ours.attempts < MAX_ATTEMPTS) void this.#holdUntil(saving, ours);
    else this.#remove(ours);
  }

  async #holdUntil(saving: Promise<unknown>, name: RecordName): Promise<void> {
    const release = (): void => void this.#move(name, { ...name, owner: NOBODY });
    atExit.add(release);
    await saving;
    atExit.delete(release);
    this.#remove(name);
  }

  #read(name: RecordName): ReturnType<typeof decodeRecord> {
    const path = this.#pathOf(name);
    return fs.statSync(path).size > 2 * MAX_SAMPLE_BYTES
      ? 'foreign'
      : decodeRecord(fs.readFileSync(path, 'utf8'));
  }

  #changedAt(name: RecordName): number {
    return attempt(() => fs.statSync(this.#pathOf(name)).ctimeMs, Number.NaN);
  }

  #move(from: RecordName, to: RecordName): boolean {
    return attempt(() => fs.renameSync(this.#pathOf(from), this.#pathOf(to)), false) !== false;
  }

  #remove(name: RecordName): boolean {
    return attempt(() => fs.unlinkSync(this.#pathOf(name)), false) !== false;
  }

  #pathOf(name: RecordName): string {
    return join(this.#directory, formatName(name));
  }
}
