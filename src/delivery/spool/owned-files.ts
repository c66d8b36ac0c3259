import { exitTasks } from '../../internal/event-loop.js';
import type { Steps } from '../../internal/time.js';
import type { Job } from '../job.js';
import type { SpoolFile } from './format.js';
import { type Spool, sizeOnDisk } from './spool.js';

/** The part of `maxBytes` that is ours however much others hold. */
const MIN_SHARE = 1 / 8;

/** The jobs that have a file, and the room that those take. At exit the files are left to whoever comes next. */
export class OwnedFiles {
  /** What living owners hold for the same destination. */
  othersBytes = 0;

  readonly #spool: Spool;
  readonly #maxBytes: number;
  readonly #onMissing: (job: Job) => void;
  /** Two maps, each oldest first. In one, leftovers that are taken over late would come after newer reports. */
  readonly #adopted = new Map<Job, SpoolFile>();
  readonly #created = new Map<Job, SpoolFile>();
  #bytes = 0;

  /** `gone` is told of a job whose file turns out to be gone when it is released. */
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
    this.#bytes += sizeOnDisk(file.bytes);
    exitTasks().add(this.#releaseNow);
  }

  /** Deletes the job's file, if it has one. */
  remove(job: Job): void {
    if (!job.file) return;
    this.#spool.remove(job.file);
    this.#bytes -= sizeOnDisk(job.file.bytes);
    job.file = undefined;
    if (!this.#created.delete(job)) this.#adopted.delete(job);
    if (this.isEmpty) this.#unregister();
  }

  /** Whether a file would fit if it were the only one. */
  canHold({ bytes }: SpoolFile): boolean {
    return sizeOnDisk(bytes) <= this.#maxBytes;
  }

  /** The jobs to remove, one by one, until the rest fit. The oldest go first, and fatal ones last. */
  *excess(): Generator<Job> {
    const othersShare = Math.min(this.othersBytes, this.#maxBytes * (1 - MIN_SHARE));
    for (const fatal of [false, true]) {
      // What others hold is theirs to trim, and no reason to give up our fatal reports.
      const capacity = this.#maxBytes - (fatal ? 0 : othersShare);
      if (this.#bytes <= capacity) return;
      for (const [job] of this) {
        if (job.fatal === fatal) yield job;
        if (this.#bytes <= capacity) return;
      }
    }
  }

  /** With nobody as their owner, the files are sent by the next start at once, in whichever container. */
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
