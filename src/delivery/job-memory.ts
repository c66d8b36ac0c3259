import { exitTasks } from '../internal/event-loop.js';
import type { Diagnostics } from './diagnostics.js';
import type { Job, JobPayload } from './job.js';

const MAX_BYTES = 64 * 1024 * 1024;
/** This many fatal reports are accepted even when the queue is full, so that a crash is still reported. */
const FATAL_RESERVE = 100;
/**
 * Once this many reports are queued, new ones refer to their original error through a WeakRef. An error can
 * reference any amount of memory, so a long queue must not stop it from being garbage collected.
 */
const MAX_PINNED_ERRORS = 1000;

/**
 * Tracks the unsent reports that are in memory, and checks the limits on their number and total size. When
 * the process exits, it warns about the reports that are not saved on disk.
 */
export class JobMemory {
  readonly #maxJobs: number;
  readonly #diagnostics: Diagnostics;
  readonly #persist: (job: Job) => unknown;
  readonly #jobs = new Set<Job>();
  readonly #browserJobs = new Set<Job>();
  #bytes = 0;
  #browserBytes = 0;
  #fatalJobs = 0;

  /**
   * `persist` tries to save an unsent report to disk, and returns a truthy value if the report is on disk
   * afterwards.
   */
  constructor(maxJobs: number, diagnostics: Diagnostics, persist: (job: Job) => unknown) {
    this.#persist = persist;
    this.#maxJobs = maxJobs;
    this.#diagnostics = diagnostics;
  }

  get jobs(): Iterable<Job> {
    return this.#jobs;
  }

  /** Reports from browsers take no capacity from the server's own, because they can be dropped to make room. */
  hasCapacityFor({ fatal, isFromBrowser }: Job, bytes: number): boolean {
    if (fatal && this.#fatalJobs < FATAL_RESERVE) return true;
    const [freeableJobs, freeableBytes] = isFromBrowser
      ? [0, 0]
      : [this.#browserJobs.size, this.#browserBytes];
    return this.#jobs.size - freeableJobs < this.#maxJobs && this.#bytes - freeableBytes + bytes <= MAX_BYTES;
  }

  /** Yields browsers' reports while the queue is over its limits. The caller must remove each one from memory. */
  *browserJobsOverLimit(): Generator<Job> {
    for (const job of this.#browserJobs) {
      if (this.#jobs.size <= this.#maxJobs && this.#bytes <= MAX_BYTES) return;
      if (!job.isSending) yield job;
    }
  }

  /**
   * Returns the reference through which a newly queued report keeps its original error. The reference is
   * strong while the queue is short, and a WeakRef after that, to limit memory use. Call this before `add`.
   */
  referTo(error: Error, { fatal }: Job): JobPayload['original'] {
    const isPinned = this.#jobs.size < MAX_PINNED_ERRORS || (fatal && this.#fatalJobs < FATAL_RESERVE);
    return isPinned ? { deref: () => error } : new WeakRef(error);
  }

  add(job: Job, memory: JobPayload): JobPayload {
    job.memory = memory;
    this.#jobs.add(job);
    this.#bytes += memory.json.length;
    if (job.fatal) this.#fatalJobs++;
    if (job.isFromBrowser) {
      this.#browserJobs.add(job);
      this.#browserBytes += memory.json.length;
    }
    return memory;
  }

  remove(job: Job): void {
    const bytes = job.memory?.json.length ?? 0;
    this.#bytes -= bytes;
    if (job.isFromBrowser && this.#browserJobs.delete(job)) this.#browserBytes -= bytes;
    job.memory = undefined;
    if (this.#jobs.delete(job) && job.fatal) this.#fatalJobs--;
    if (this.#jobs.size === 0) exitTasks().delete(this.#warnAboutUnsent);
  }

  /**
   * Registers the warning about unsent reports for when the process exits. Call this after the report has
   * been saved to disk, because the warning runs immediately if the process is already exiting.
   */
  warnAtExit(): void {
    exitTasks().add(this.#warnAboutUnsent);
  }

  /**
   * Warns about the reports that exist only in memory. This runs again if another error is handled during the
   * exit, so `hasWarned` prevents a report from being counted twice.
   */
  readonly #warnAboutUnsent = (): void => {
    const unsent = [...this.#jobs].filter((job) => !job.hasWarned && !this.#persist(job));
    for (const job of unsent) job.hasWarned = true;
    this.#diagnostics.unsent(unsent);
  };
}
