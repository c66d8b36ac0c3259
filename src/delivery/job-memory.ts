import { exitTasks } from '../internal/event-loop.js';
import type { Diagnostics } from './diagnostics.js';
import type { InMemory, Job } from './job.js';

const MAX_BYTES = 64 * 1024 * 1024;
/** Fatal reports have this many places beyond the bounds, so that a backlog does not keep a crash out. */
const FATAL_RESERVE = 100;
/** An original error can hold on to anything, so further back in the queue it may be collected. */
const MAX_PINNED_ERRORS = 1000;

/** The jobs whose report is in memory. At exit it announces those that are nowhere else. */
export class JobMemory {
  readonly #maxJobs: number;
  readonly #diagnostics: Diagnostics;
  readonly #persist: (job: Job) => unknown;
  readonly #jobs = new Set<Job>();
  #bytes = 0;
  #fatalJobs = 0;

  /** `secure` tries to have a job on disk, and tells whether it is. */
  constructor(maxJobs: number, diagnostics: Diagnostics, persist: (job: Job) => unknown) {
    this.#persist = persist;
    this.#maxJobs = maxJobs;
    this.#diagnostics = diagnostics;
  }

  get jobs(): Iterable<Job> {
    return this.#jobs;
  }

  hasCapacityFor({ fatal }: Job, bytes: number): boolean {
    if (fatal && this.#fatalJobs < FATAL_RESERVE) return true;
    return this.#jobs.size < this.#maxJobs && this.#bytes + bytes <= MAX_BYTES;
  }

  /** How a job that is about to be remembered may hold its error. */
  referTo(error: Error, { fatal }: Job): InMemory['original'] {
    const isPinned = this.#jobs.size < MAX_PINNED_ERRORS || (fatal && this.#fatalJobs < FATAL_RESERVE);
    return isPinned ? { deref: () => error } : new WeakRef(error);
  }

  add(job: Job, memory: InMemory): InMemory {
    job.memory = memory;
    this.#jobs.add(job);
    this.#bytes += memory.json.length;
    if (job.fatal) this.#fatalJobs++;
    return memory;
  }

  remove(job: Job): void {
    this.#bytes -= job.memory?.json.length ?? 0;
    job.memory = undefined;
    if (this.#jobs.delete(job) && job.fatal) this.#fatalJobs--;
    if (this.#jobs.size === 0) exitTasks().delete(this.#warnAboutUnsent);
  }

  /** Call it after the job has been saved: if the process is exiting already, this announces at once. */
  warnAtExit(): void {
    exitTasks().add(this.#warnAboutUnsent);
  }

  /** It runs again if a report is handled during the exit, and must not count the others twice. */
  readonly #warnAboutUnsent = (): void => {
    const unsent = [...this.#jobs].filter((job) => !job.hasWarned && !this.#persist(job));
    for (const job of unsent) job.hasWarned = true;
    this.#diagnostics.unsent(unsent);
  };
}
