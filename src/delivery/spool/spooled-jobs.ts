import { asError } from '../../errors/to-error.js';
import { toBytes, toText } from '../../internal/engine.js';
import { type Timer, unrefTimeout } from '../../internal/event-loop.js';
import { safeCall } from '../../internal/safe-access.js';
import { SharedDirectory } from '../../internal/shared-directory.js';
import { runInSlices, type Steps } from '../../internal/time.js';
import type { Diagnostics } from '../diagnostics.js';
import { createJob, type InMemory, type Job } from '../job.js';
import type { DeliveryHandlerOptions, SpoolOptions } from '../options.js';
import type { Scheduler } from '../scheduler.js';
import type { SpoolFile } from './format.js';
import { OwnedFiles } from './owned-files.js';
import { Spool } from './spool.js';

/** The backend that the jobs belong to. */
export interface SpoolBackend extends Pick<DeliveryHandlerOptions, 'name' | 'destination' | 'deployment'> {
  diagnostics: Diagnostics;
  scheduler: Scheduler;
  /** A leftover has been taken over, and is to be counted. */
  found(): void;
  /** The job was only on disk, and is there no longer. */
  lost(job: Job, reason: string): void;
}

const DAY_MS = 86_400_000;
const TICK_MS = 2000;
/** A large spool is swept less often, so that this takes at most a twentieth of the time. */
const SWEEP_GAP_FACTOR = 20;
const MAX_SWEEP_GAP_MS = 20_000;

/** Keeps jobs in the spool within its bounds, finds leftovers, and tries again what ran out of retries. */
export class SpooledJobs {
  /** The first sweep, for as long as it lasts. Until then, not all leftovers are counted. */
  starting: Promise<boolean> | undefined;

  readonly #spool: Spool;
  readonly #files: OwnedFiles;
  readonly #backend: SpoolBackend;
  readonly #maxAgeMs: number;
  /** The jobs that ran out of retries. */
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

  /** Takes over what earlier processes have left, and from then on looks after the spool every two seconds. */
  start(): void {
    this.#timer = unrefTimeout(this.#tick, TICK_MS);
    this.starting = this.#sweepInSlices(true)?.then(() => {
      this.starting = undefined;
      return true;
    });
  }

  /** Gives the job a file, if the disk allows. */
  save(job: Job, json: string): void {
    this.#tryWrite(() => this.#files.add(job, this.#spool.save(json, this.#backend.deployment)));
    this.#freeSpaceFor(job);
  }

  /** Before a job leaves memory: saves it again if its file is gone or was never written. Tells whether it has one. */
  persist(job: Job): boolean {
    if (job.file && !this.#spool.has(job.file)) this.#files.remove(job);
    if (!job.file && job.memory && !job.wasEvicted) this.save(job, toText(job.memory.json));
    return job.file !== undefined;
  }

  load({ file }: Job): InMemory | undefined {
    const content = file && this.#spool.read(file);
    if (!file || typeof content !== 'object') return undefined;
    const spooledBy = this.#spool.isOwn(file) ? undefined : content.deployment;
    return { json: toBytes(JSON.stringify(content.report)), spooledBy };
  }

  discard(job: Job): void {
    this.#files.remove(job);
    this.#parked.delete(job);
  }

  park(job: Job): void {
    this.#parked.add(job);
  }

  /** The service is back. Once a tick is enough: a report that it always refuses must not follow every success. */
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

  /** A disk may recover, so each report tries it again. One that takes some files and not others is still one trouble. */
  #tryWrite(write: () => void): void {
    try {
      write();
    } catch (failure) {
      const shouldWarn = performance.now() - this.#diskFailedAt > DAY_MS;
      this.#diskFailedAt = performance.now();
      const message = 'the spool takes no files, so delivery goes on from memory';
      if (shouldWarn) this.#backend.diagnostics.spoolProblem(message, asError(failure));
    }
  }

  /** A job's file has vanished. If the job is still in memory it is saved again, and else it is lost. */
  #onMissingFile(job: Job): void {
    if (job.memory) this.persist(job);
    else this.#backend.lost(job, 'its file is gone from the spool');
  }

  #sweepInSlices(isFirst: boolean): Promise<void> | undefined {
    const start = performance.now();
    this.#sweeping = this.#sweep(isFirst);
    const remaining = runInSlices(this.#sweeping, { urgent: isFirst });
    // One that is done in a single slice needs no rest.
    this.#nextSweepAt = remaining === undefined ? 0 : Infinity;
    return remaining?.then(() => {
      this.#nextSweepAt =
        performance.now() + Math.min((performance.now() - start) * SWEEP_GAP_FACTOR, MAX_SWEEP_GAP_MS);
    });
  }

  /** Takes over leftovers, saves again what was deleted while in memory, and evicts what is too old or too much. */
  *#sweep(isFirst: boolean): Steps {
    const { abandoned, othersBytes } = yield* this.#spool.scan();
    this.#files.othersBytes = othersBytes;
    for (const file of abandoned) yield this.#adopt(file, isFirst);
    for (const [job, file] of this.#files) yield this.#evictIfOld(job, file);
    for (const [job] of this.#files) yield job.memory && void this.persist(job);
    for (const job of this.#files.excess()) yield this.#evict(job, 'no room');
  }

  /** Renews the heartbeat. While the service is down, one report at a time asks whether it is back. */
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
    if (content === 'torn' && this.#spool.remove(file)) {
      this.#backend.diagnostics.lost('deleted from the spool', 'cut short');
    }
    if (typeof content !== 'object' || !this.#spool.take(file)) return;
    const job = createJob(content.report.severity === 'fatal');
    this.#files.add(job, file);
    this.#backend.found();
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
    if (Date.now() - savedAt > this.#maxAgeMs) this.#evict(job, 'too old');
  }

  /** One that could never fit goes itself, and costs the others nothing. */
  #freeSpaceFor(newest: Job): void {
    if (newest.file && !this.#files.canHold(newest.file)) this.#evict(newest, 'no room');
    for (const job of this.#files.excess()) this.#evict(job, 'no room');
  }

  #evict(job: Job, reason: string): void {
    this.discard(job);
    job.wasEvicted = true;
    if (job.memory) {
      this.#backend.diagnostics.lost('evicted from the spool, but still in memory', reason, job);
      return;
    }
    this.#backend.scheduler.remove(job);
    this.#backend.lost(job, `evicted from the spool: ${reason}`);
  }
}
