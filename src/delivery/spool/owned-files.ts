import { exitTasks } from '../../internal/event-loop.js';
import type { Steps } from '../../internal/time.js';
import type { Job } from '../job.js';
import type { SpoolFile } from './format.js';
import { type Spool, sizeOnDisk } from './spool.js';

/**
 * Processes that store unsent reports in the same directory share one disk limit, `maxBytes`. Each process
 * may always use this fraction of it, however much the others use.
 */
const MIN_SHARE = 1 / 8;

/**
 * Tracks the files of unsent reports that this handler is responsible for sending, and their total size. When
 * the process exits, the files are marked as having no owner, so that another process can send them.
 */
export class OwnedFiles {
  /** The disk space, in bytes, that other running processes use for reports to the same destination. */
  othersBytes = 0;

  readonly #spool: Spool;
  readonly #maxBytes: number;
  readonly #onMissing: (job: Job) => void;
  /**
   * The report files that other processes left behind, oldest first. The oldest reports are deleted first
   * when space runs out, so these have their own map. In a single map, they would come after newer reports.
   */
  readonly #adopted = new Map<Job, SpoolFile>();
  readonly #created = new Map<Job, SpoolFile>();
  readonly #browserJobs = new Set<Job>();
  #bytes = 0;

  /**
   * `onMissing` is called for each report whose file turns out to be gone when the files are handed over to
   * other processes, at exit or on close.
   */
  constructor(spool: Spool, maxBytes: number, onMissing: (job: Job) => void) {
    this.#onMissing = onMissing;
    this.#spool = spool;
    this.#maxBytes = maxBytes;
  }

  get isEmpty(): boolean {
    return this.#adopted.size + this.#created.size === 0;
  }

  *[Symbol.iterator](): Generator<[Job, SpoolFile]> {
    yield* this.#adopted;
    yield* this.#created;
  }

  add(job: Job, file: SpoolFile): void {
    job.file = file;
    (this.#spool.isOwn(file) ? this.#created : this.#adopted).set(job, file);
    if (job.isFromBrowser) this.#browserJobs.add(job);
    this.#bytes += sizeOnDisk(file.bytes);
    exitTasks().add(this.#releaseNow);
  }

  /** Deletes the file of an unsent report, if it has one. */
  remove(job: Job): void {
    if (!job.file) return;
    this.#spool.remove(job.file);
    this.#bytes -= sizeOnDisk(job.file.bytes);
    job.file = undefined;
    this.#browserJobs.delete(job);
    if (!this.#created.delete(job)) this.#adopted.delete(job);
    if (this.isEmpty) this.#unregister();
  }

  /** Returns `true` if the file alone is within the `maxBytes` limit. */
  canHold({ bytes }: SpoolFile): boolean {
    return sizeOnDisk(bytes) <= this.#maxBytes;
  }

  /**
   * Yields reports to delete until the total file size is within the limit. Browsers' reports come first,
   * then the oldest reports, and fatal reports come last. The caller must remove each report before it asks for the next one.
   */
  *jobsOverLimit(): Generator<Job> {
    const othersShare = Math.min(this.othersBytes, this.#maxBytes * (1 - MIN_SHARE));
    for (const job of this.#browserJobs) {
      if (this.#bytes <= this.#maxBytes - othersShare) return;
      yield job;
    }
    for (const fatal of [false, true]) {
      // The space that other processes use is ignored for fatal reports. Those processes must delete their
      // own files, and a fatal report is too important to delete on their behalf.
      const capacity = this.#maxBytes - (fatal ? 0 : othersShare);
      if (this.#bytes <= capacity) return;
      for (const [job] of this) {
        if (job.fatal === fatal) yield job;
        if (this.#bytes <= capacity) return;
      }
    }
  }

  /**
   * Renames all of this process's report files to mark them as free. The next process that starts can then
   * send them immediately. Otherwise a process in another container would first wait to be sure that this one
   * has stopped.
   */
  *release(): Steps {
    for (const [job, file] of this) yield this.#spool.release(file) ? undefined : this.#onMissing(job);
    this.#unregister();
  }

  #unregister(): void {
    this.#spool.heartbeat(false);
    exitTasks().delete(this.#releaseNow);
  }

  readonly #releaseNow = (): void => {
    for (const _ of this.release());
  };
}
