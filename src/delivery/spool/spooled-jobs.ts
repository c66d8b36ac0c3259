import { asError } from '../../errors/to-error.js';
import { toBytes, toText } from '../../internal/engine.js';
import { type Timer, unrefTimeout } from '../../internal/event-loop.js';
import { safeCall } from '../../internal/safe-access.js';
import { SharedDirectory } from '../../internal/shared-directory.js';
import { runInSlices, type Steps } from '../../internal/time.js';
import type { Diagnostics } from '../diagnostics.js';
import { createJob, type Job, type JobPayload } from '../job.js';
import type { DeliveryHandlerOptions, SpoolOptions } from '../options.js';
import type { Scheduler } from '../scheduler.js';
import type { SpoolFile } from './format.js';
import { OwnedFiles } from './owned-files.js';
import { Spool } from './spool.js';

/**
 * The settings and callbacks that the on-disk queue of unsent reports needs from the handler that uses it.
 */
export interface SpoolBackend extends Pick<DeliveryHandlerOptions, 'name' | 'destination' | 'deployment'> {
  diagnostics: Diagnostics;
  scheduler: Scheduler;
  /**
   * Called for each unsent report that another process left on disk and this process will now send, so that
   * it is counted in `stats()`.
   */
  onAdopted(): void;
  /** Called when a report is lost because its file was deleted and there is no copy in memory. */
  onLost(job: Job, reason: string): void;
}

const DAY_MS = 86_400_000;
const TICK_MS = 2000;
/**
 * After a long scan of the directory of unsent reports, the next scan waits this many times as long as that
 * scan took, up to `MAX_SWEEP_GAP_MS`. This keeps scanning to about 5% of the time, even with many files.
 */
const SWEEP_GAP_FACTOR = 20;
const MAX_SWEEP_GAP_MS = 20_000;

/**
 * Manages one handler's spool (the on-disk queue of unsent reports). It saves reports, enforces the size and
 * age limits, takes over files left by stopped processes, and resends reports that ran out of retries.
 */
export class SpooledJobs {
  /**
   * A promise for the first search for reports that earlier processes left on disk, or `undefined` once it
   * has finished. Until then, `stats()` may not count all of those reports.
   */
  initialScan: Promise<boolean> | undefined;

  readonly #spool: Spool;
  readonly #files: OwnedFiles;
  readonly #backend: SpoolBackend;
  readonly #maxAgeMs: number;
  /** The reports that ran out of retries. They wait on disk until the service may be available again. */
  readonly #parked = new Set<Job>();
  #timer: Timer | undefined;
  #sweeping: Steps | undefined;
  #nextSweepAt = 0;
  #resumedSinceTick = false;
  #diskFailedAt = -Infinity;

  constructor(spool: string | SpoolOptions, backend: SpoolBackend) {
    const { name, destination = '' } = backend;
    const options: SpoolOptions = typeof spool === 'string' ? { directory: spool } : spool;
    const directory = new SharedDirectory(options.directory);
    this.#spool = new Spool(directory, `${name}\n${destination}`);
    this.#files = new OwnedFiles(this.#spool, options.maxBytes ?? 256 * 1024 * 1024, (job) =>
      this.#onMissingFile(job),
    );
    this.#backend = backend;
    this.#maxAgeMs = options.maxAgeMs ?? 7 * DAY_MS;
    this.#tryWrite(() => directory.prepare());
  }

  /**
   * Takes over the reports that earlier processes left on disk, and starts a two-second maintenance timer.
   */
  start(): void {
    this.#timer = unrefTimeout(this.#tick, TICK_MS);
    this.initialScan = this.#sweepInSlices(true)?.then(() => {
      this.initialScan = undefined;
      return true;
    });
  }

  /** Saves an unsent report to disk, and deletes old reports if needed. A failed write does not throw. */
  save(job: Job, json: string): void {
    this.#tryWrite(() => this.#files.add(job, this.#spool.save(json, this.#backend.deployment)));
    this.#freeSpaceFor(job);
  }

  /**
   * Makes sure that an unsent report is on disk, before it is removed from memory. The report is saved again
   * if its file was deleted or never written. Returns `true` if it has a file afterwards.
   */
  persist(job: Job): boolean {
    if (job.file && !this.#spool.has(job.file)) this.#files.remove(job);
    if (!job.file && job.memory && !job.wasEvicted) this.save(job, toText(job.memory.json));
    return job.file !== undefined;
  }

  load({ file }: Job): JobPayload | undefined {
    const content = file && this.#spool.read(file);
    if (!file || typeof content !== 'object') return undefined;
    const spooledBy = this.#spool.isOwn(file) ? undefined : content.deployment;
    return { json: toBytes(JSON.stringify(content.report)), spooledBy };
  }

  discard(job: Job): void {
    this.#files.remove(job);
    this.#parked.delete(job);
  }

  /** Keeps a report that ran out of retries, so that it can be sent again later. */
  park(job: Job): void {
    this.#parked.add(job);
  }

  /**
   * Called after a successful send. The service is available, so the reports that ran out of retries are
   * queued again. This happens at most once every two seconds. Otherwise a report that always fails would be
   * resent after every successful send.
   */
  recordSuccess(): void {
    if (!this.#resumedSinceTick) this.resumeAll();
  }

  resumeAll(): void {
    for (const job of this.#parked) {
      this.#resumedSinceTick = true;
      this.#resume(job);
    }
  }

  close(): Promise<void> | undefined {
    clearTimeout(this.#timer);
    this.#sweeping?.return();
    return runInSlices(this.#files.release(), { urgent: true });
  }

  /**
   * Runs a disk write and catches its failure. Later reports still try to write, because the disk may
   * recover. A warning is only logged if no write has failed in the last 24 hours, so that a disk that fails
   * intermittently does not flood the log.
   */
  #tryWrite(write: () => void): void {
    try {
      write();
    } catch (failure) {
      const shouldWarn = performance.now() - this.#diskFailedAt > DAY_MS;
      this.#diskFailedAt = performance.now();
      const message = 'cannot write to the spool directory, so reports are kept in memory only';
      if (shouldWarn) this.#backend.diagnostics.spoolProblem(message, asError(failure));
    }
  }

  /** Handles a missing report file. The report is saved again if it is in memory, and is lost otherwise. */
  #onMissingFile(job: Job): void {
    if (job.memory) this.persist(job);
    else this.#backend.onLost(job, 'its file is gone from the spool');
  }

  #sweepInSlices(isFirst: boolean): Promise<void> | undefined {
    const start = performance.now();
    this.#sweeping = this.#sweep(isFirst);
    const remaining = runInSlices(this.#sweeping, { urgent: isFirst });
    // A directory scan that finished synchronously was cheap, so it can run again in two seconds. Otherwise,
    // no new scan may start until this one has finished.
    this.#nextSweepAt = remaining === undefined ? 0 : Infinity;
    return remaining?.then(() => {
      this.#nextSweepAt =
        performance.now() + Math.min((performance.now() - start) * SWEEP_GAP_FACTOR, MAX_SWEEP_GAP_MS);
    });
  }

  /**
   * Maintains the directory of unsent reports. Takes over the files of stopped processes, saves reports again
   * whose files were deleted, and deletes reports that exceed the age or size limit.
   */
  *#sweep(isFirst: boolean): Steps {
    const { abandoned, othersBytes } = yield* this.#spool.scan();
    this.#files.othersBytes = othersBytes;
    for (const file of abandoned) yield this.#adopt(file, isFirst);
    for (const [job, file] of this.#files) yield this.#evictIfOld(job, file);
    for (const [job] of this.#files) yield job.memory && void this.persist(job);
    for (const job of this.#files.jobsOverLimit()) yield this.#evict(job, 'over maxBytes');
  }

  /**
   * Runs every two seconds. Scans the directory of unsent reports if that is due, and rewrites the file that
   * tells other processes that this one is still running. Also resends one report that ran out of retries, to
   * test whether the service is available again.
   */
  readonly #tick = (): void => {
    this.#timer = unrefTimeout(this.#tick, TICK_MS);
    if (performance.now() >= this.#nextSweepAt) void this.#sweepInSlices(false);
    if (!this.#files.isEmpty) this.#spool.heartbeat(true);
    const [probe] = this.#parked;
    if (probe) this.#resume(probe);
    this.#resumedSinceTick = false;
  };

  #adopt(file: SpoolFile, holdsProcess: boolean): void {
    const content = safeCall(() => this.#spool.read(file));
    if (content === 'corrupt' && this.#spool.remove(file)) {
      this.#backend.diagnostics.lost('deleted from the spool', 'the file is incomplete');
    }
    if (typeof content !== 'object' || !this.#spool.claim(file)) return;
    const job = createJob(content.report);
    this.#files.add(job, file);
    this.#backend.onAdopted();
    this.#backend.scheduler.add(job);
    if (holdsProcess) this.#backend.scheduler.keepProcessAlive();
    this.#evictIfOld(job, file);
    this.#freeSpaceFor(job);
  }

  #resume(job: Job): void {
    this.#parked.delete(job);
    this.#backend.scheduler.add(job);
  }

  #evictIfOld(job: Job, { savedAt }: SpoolFile): void {
    if (Date.now() - savedAt > this.#maxAgeMs) this.#evict(job, 'older than maxAgeMs');
  }

  /**
   * Deletes old reports until the files are within the size limit. If the new report alone exceeds the limit,
   * its own file is deleted first, so that no other reports are deleted because of it.
   */
  #freeSpaceFor(newest: Job): void {
    if (newest.file && !this.#files.canHold(newest.file)) this.#evict(newest, 'over maxBytes');
    for (const job of this.#files.jobsOverLimit()) this.#evict(job, 'over maxBytes');
  }

  #evict(job: Job, reason: string): void {
    this.discard(job);
    job.wasEvicted = true;
    if (job.memory) {
      this.#backend.diagnostics.lost('evicted from the spool, but still in memory', reason, job);
      return;
    }
    this.#backend.scheduler.remove(job);
    this.#backend.onLost(job, `evicted from the spool: ${reason}`);
  }
}
