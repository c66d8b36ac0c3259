import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import { type Cgroup, measureCgroup } from '../cgroup.js';
import { now, residentBytes, type SharedMetrics } from '../shared-metrics.js';
import { encodeLine, type Header, OFFSETS, type Vitals } from './format.js';

/** What the watching thread knows of a main thread that is busy. */
export type Activity = Partial<Pick<Vitals, 'blockedMs' | 'sampled' | 'heapNeeded'>>;

const REFRESH_MS = 2000;
/** A change of this part of a limit is written at once: the process may not live until the next refresh. */
const SIGNIFICANT_CHANGE = 0.01;

/** Updates a record in place, from either thread. It never creates the file, so it cannot undo a normal end. */
export class RecordWriter {
  /** The main thread keeps the file open, so that it can still write after `process.setuid` has taken away its access. */
  openFile: number | undefined;

  readonly #path: string;
  readonly #metrics: SharedMetrics;
  readonly #cgroup: Cgroup | undefined;
  #last: Vitals | undefined;
  #lastAt = 0;

  constructor(path: string, metrics: SharedMetrics, cgroup: Cgroup | undefined) {
    this.#path = path;
    this.#metrics = metrics;
    this.#cgroup = cgroup;
  }

  writeHeader(header: Header): void {
    this.#write(encodeLine(header), OFFSETS.header);
  }

  writeVitals(activity: Activity = {}): void {
    const cgroup = this.#cgroup && measureCgroup(this.#cgroup);
    this.#last = { ...this.#vitals(activity, residentBytes()), cgroup };
    this.#lastAt = now();
    this.#write(encodeLine(this.#last), OFFSETS.vitals);
  }

  /** Writes the vitals if they are old or have changed notably. */
  refresh(rss: number, activity: Activity = {}): void {
    const [last, next] = [this.#last, this.#vitals(activity, rss)];
    const step = SIGNIFICANT_CHANGE * Math.min(next.heapLimit, this.#cgroup?.limit ?? Infinity);
    const isCurrent =
      last !== undefined &&
      now() - this.#lastAt < REFRESH_MS &&
      Math.abs(next.rss - last.rss) < step &&
      Math.abs(next.heapNeeded - last.heapNeeded) < step &&
      next.sampled === last.sampled &&
      typeof next.blockedMs === typeof last.blockedMs;
    if (!isCurrent) this.writeVitals(activity);
  }

  writeSample(report: Report): void {
    this.#write(Buffer.from(`${JSON.stringify(report)}\n`), OFFSETS.sample, true);
  }

  eraseSample(): void {
    this.#write(Buffer.alloc(0), OFFSETS.sample, true);
  }

  #vitals(activity: Activity, rss: number): Vitals {
    const { heapUsed, heapYoung, heapLimit } = this.#metrics;
    const uptimeMs = Math.round(process.uptime() * 1000);
    return {
      aliveAt: Date.now(),
      uptimeMs,
      rss,
      heapUsed,
      heapLimit,
      heapNeeded: heapUsed - heapYoung,
      ...activity,
    };
  }

  #write(bytes: Buffer, offset: number, isLast = false): void {
    let descriptor: number | undefined;
    try {
      descriptor = fs.openSync(this.#path, 'r+');
      fs.writeSync(descriptor, bytes, 0, bytes.length, offset);
      if (isLast) fs.ftruncateSync(descriptor, offset + bytes.length);
    } catch (error) {
      // After any other failure the record keeps what it had, which still tells of a death.
      const { code } = error as NodeJS.ErrnoException;
      const { openFile } = this;
      if (code === 'EACCES' && openFile !== undefined) {
        safeCall(() => fs.writeSync(openFile, bytes, 0, bytes.length, offset));
      } else if (code === 'ENOENT' || code === 'EACCES') this.#metrics.recordIsMissing = 1;
    } finally {
      safeCall(() => descriptor === undefined || fs.closeSync(descriptor));
    }
  }
}
