import { messageOf } from '../../errors/describe.js';
import { asError } from '../../errors/to-error.js';
import { path } from '../../platform/disk.js';
import { atExit } from '../../platform/exit.js';
import { backgroundTimeout, type Timer } from '../../platform/timers.js';
import type { Report } from '../../report/report.js';
import type { Diagnostics } from '../diagnostics.js';
import type { Job } from '../job.js';
import type { Deployment, SpoolOptions } from '../options.js';
import { footprint, Spool, type SpoolFile } from './spool.js';

/** The backend that the jobs belong to. */
export interface SpoolUser {
  diagnostics: Diagnostics;
  deployment: Deployment | undefined;
  /** A leftover has been taken over, and is to be counted. */
  found(): void;
  /** The job is to be sent. */
  resume(job: Job): void;
  /** The job was only on disk, and has been evicted. */
  lost(job: Job, reason: string): void;
}

const SWEEP_MS = 2000;
/** The part of `maxBytes` that is ours however much others hold. */
const LEAST_SHARE = 1 / 8;
const DAY_MS = 86_400_000;

/** Keeps jobs in the spool within its bounds, finds leftovers, and tries again what ran out of retries. */
export class SpooledJobs {
  readonly #spool: Spool;
  readonly #backend: SpoolUser;
  readonly #maxBytes: number;
  readonly #maxAgeMs: number;
  #timer: Timer | undefined;
  /** The jobs that have a file, in the order in which they came. */
  readonly #held = new Map<Job, SpoolFile>();
  /** Those that ran out of retries, and those of them that had a second chance already. */
  readonly #parked = new Set<Job>();
  readonly #parkedBefore = new WeakSet<Job>();
  #bytes = 0;
  #othersBytes = 0;
  #resumedSinceSweep = false;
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
    this.#sweepLater();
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

  /** The service is back. Once a sweep is enough: a report that it always refuses must not follow every success. */
  noteSuccess(): void {
    if (!this.#resumedSinceSweep) this.resumeAll();
  }

  resumeAll(): void {
    for (const job of this.#parked) {
      this.#resumedSinceSweep = true;
      this.#resume(job);
    }
  }

  sweep(): void {
    const { adopted, torn, othersBytes } = this.#spool.scan();
    this.#othersBytes = Math.min(othersBytes, this.#maxBytes * (1 - LEAST_SHARE));
    for (let count = 0; count < torn; count++) {
      this.#backend.diagnostics.report('deleted from the spool', 'cut short');
    }
    for (const { file, fatal } of adopted) {
      const job: Job = { fatal, attempts: 0, memory: undefined, file };
      this.#backend.found();
      this.#hold(job, file);
      this.#backend.resume(job);
    }
    for (const [job, { savedAt }] of this.#held) {
      if (Date.now() - savedAt > this.#maxAgeMs) this.#evict(job, 'too old');
    }
    this.#trimToSize();
    if (this.#held.size > adopted.length) this.#spool.heartbeat(true);

    // While the service is down, one report at a time asks whether it is back.
    const [probe] = this.#parked;
    if (probe) this.#resume(probe);
    this.#resumedSinceSweep = false;
  }

  close(): void {
    clearTimeout(this.#timer);
    this.#release();
  }

  #sweepLater(): void {
    this.#timer = backgroundTimeout(() => {
      this.#sweepLater();
      this.sweep();
    }, SWEEP_MS);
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
    atExit.delete(this.#release);
    for (const file of this.#held.values()) this.#spool.release(file);
    this.#spool.heartbeat(false);
  };
}
