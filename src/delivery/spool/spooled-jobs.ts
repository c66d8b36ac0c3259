import { runInSlices, type Steps } from '../../base/slices.js';
import { messageOf } from '../../errors/describe.js';
import { attempt } from '../../errors/probe.js';
import { asError } from '../../errors/to-error.js';
import { path } from '../../platform/disk.js';
import { atExit } from '../../platform/exit.js';
import type { Report } from '../../report/report.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Job } from '../job.js';
import type { Deployment, SpoolOptions } from '../options.js';
import { scan } from './scan.js';
import { footprint, Spool, type SpoolFile } from './spool.js';

/** The backend that the jobs belong to. */
export interface SpoolUser {
  diagnostics: Diagnostics;
  deployment: Deployment | undefined;
  /** A leftover has been taken over, and is to be counted and sent. */
  found(job: Job): void;
  /** The job is to be sent. */
  resume(job: Job): void;
  /** The job was only on disk, and has been evicted. */
  lost(job: Job, reason: string): void;
}

/** The part of `maxBytes` that is ours however much others hold. */
const LEAST_SHARE = 1 / 8;
const DAY_MS = 86_400_000;

/** Keeps jobs in the spool within its bounds, finds leftovers, and tries again what ran out of retries. */
export class SpooledJobs {
  readonly #spool: Spool;
  readonly #backend: SpoolUser;
  readonly #maxBytes: number;
  readonly #maxAgeMs: number;
  /** The jobs that have a file, in the order in which they came. */
  readonly #held = new Map<Job, SpoolFile>();
  /** Those that ran out of retries, and those of them that had a second chance already. */
  readonly #parked = new Set<Job>();
  readonly #parkedBefore = new WeakSet<Job>();
  #bytes = 0;
  #othersBytes = 0;
  #resumedSinceTick = false;
  #diskFailedAt = -Infinity;

  constructor(name: string, destination: string, options: SpoolOptions, backend: SpoolUser) {
    try {
      this.#spool = new Spool(path.resolve(options.directory), `${name}\n${destination}`);
    } catch (cause) {
      throw new TypeError(`${name}: spool must be a directory that can be written: ${messageOf(cause)}`, {
        cause,
      });
    }
    this.#backend = backend;
    this.#maxBytes = options.maxBytes ?? 256 * 1024 * 1024;
    this.#maxAgeMs = options.maxAgeMs ?? 7 * DAY_MS;
  }

  /** Gives the job a file, if the disk allows. */
  keep(job: Job, json: string): void {
    try {
      this.#hold(job, this.#spool.save(json, this.#backend.deployment));
    } catch (failure) {
      // A disk that is nearly full takes some files and not others, which is still one trouble.
      const isNews = performance.now() - this.#diskFailedAt > DAY_MS;
      this.#diskFailedAt = performance.now();
      if (!isNews) return;
      this.#backend.diagnostics.trouble(
        'the spool takes no files, so delivery goes on from memory',
        asError(failure),
      );
      return;
    }
    this.#trimToSize();
  }

  load({ file }: Job): { report: Report; spooledBy: Deployment | undefined } | undefined {
    const content = file && this.#spool.read(file);
    if (!file || typeof content !== 'object') return undefined;
    return { report: content.report, spooledBy: this.#spool.isOwn(file) ? undefined : content.deployment };
  }

  discard(job: Job): void {
    if (!job.file) return;
    this.#spool.remove(job.file);
    this.#bytes -= footprint(job.file.bytes);
    job.file = undefined;
    this.#held.delete(job);
    this.#parked.delete(job);
    if (this.#held.size === 0) this.#release();
  }

  park(job: Job, failure: Error): void {
    this.#parked.add(job);
    if (!this.#parkedBefore.has(job)) this.#backend.diagnostics.delay(failure);
    this.#parkedBefore.add(job);
  }

  /** The service is back. Once a tick is enough: a report that it always refuses must not follow every success. */
  noteSuccess(): void {
    if (!this.#resumedSinceTick) this.resumeAll();
  }

  resumeAll(): void {
    for (const job of this.#parked) {
      this.#resumedSinceTick = true;
      this.#resume(job);
    }
  }

  /** Takes over leftovers, and evicts what is too old or too much. */
  *sweep(): Steps {
    const { abandoned, othersBytes } = yield* scan(this.#spool);
    this.#othersBytes = Math.min(othersBytes, this.#maxBytes * (1 - LEAST_SHARE));
    for (const file of abandoned) yield this.#adopt(file);
    for (const [job, file] of this.#held)
      yield this.#isTooOld(file) ? this.#evict(job, 'too old') : undefined;
    this.#trimToSize();
  }

  /** Shows that we live. While the service is down, one report at a time asks whether it is back. */
  tick(): void {
    if (this.#held.size > 0) this.#spool.heartbeat(true);
    const [probe] = this.#parked;
    if (probe) this.#resume(probe);
    this.#resumedSinceTick = false;
  }

  close(): Promise<void> | undefined {
    return runInSlices(this.#releaseAll(), { urgent: true });
  }

  #adopt(file: SpoolFile): void {
    const content = attempt(() => this.#spool.read(file), undefined);
    if (content === 'torn' && this.#spool.remove(file)) {
      this.#backend.diagnostics.report('deleted from the spool', 'cut short');
    }
    if (typeof content !== 'object' || !this.#spool.take(file)) return;
    const job: Job = { fatal: content.report.severity === 'fatal', attempts: 0, memory: undefined, file };
    this.#hold(job, file);
    this.#backend.found(job);
    if (this.#isTooOld(file)) this.#evict(job, 'too old');
    this.#trimToSize();
  }

  #isTooOld({ savedAt }: SpoolFile): boolean {
    return Date.now() - savedAt > this.#maxAgeMs;
  }

  #resume(job: Job): void {
    this.#parked.delete(job);
    this.#backend.resume(job);
  }

  #hold(job: Job, file: SpoolFile): void {
    job.file = file;
    this.#held.set(job, file);
    this.#bytes += footprint(file.bytes);
    atExit.add(this.#release);
  }

  /** The oldest go first, and fatal ones last. */
  #trimToSize(): void {
    if (this.#bytes + this.#othersBytes <= this.#maxBytes) return;
    for (const fatal of [false, true]) {
      for (const job of this.#held.keys()) {
        // What others hold is theirs to trim, and no reason to give up our fatal reports.
        if (this.#bytes + (fatal ? 0 : this.#othersBytes) <= this.#maxBytes) break;
        if (job.fatal === fatal) this.#evict(job, 'no room');
      }
    }
  }

  #evict(job: Job, reason: string): void {
    this.discard(job);
    if (job.memory)
      this.#backend.diagnostics.report('evicted from the spool, but still in memory', reason, job);
    else this.#backend.lost(job, `evicted from the spool: ${reason}`);
  }

  /** With nobody as their owner, the files are sent by the next start at once, in whichever container. */
  readonly #release = (): void => {
    for (const _ of this.#releaseAll());
  };

  *#releaseAll(): Steps {
    for (const file of this.#held.values()) yield this.#spool.release(file);
    this.#spool.heartbeat(false);
    atExit.delete(this.#release);
  }
}
