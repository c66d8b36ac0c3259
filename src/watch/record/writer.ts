import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import type { Report } from '../../report/report.js';
import { type Cgroup, measureCgroup } from '../cgroup.js';
import { now, residentBytes, type SharedMetrics } from '../shared-metrics.js';
import { encodeLine, type Header, OFFSETS, type Vitals } from './format.js';

/**
 * The values that the monitoring worker thread adds to the process's state file while the main thread is busy
 * with a long task.
 */
export type Activity = Partial<Pick<Vitals, 'blockedMs' | 'sampled' | 'heapNeeded'>>;

const REFRESH_MS = 2000;
/**
 * If memory usage changes by this fraction of the memory limit, the new value is saved to disk immediately.
 * The process might run out of memory before the next regular update.
 */
const SIGNIFICANT_CHANGE = 0.01;

/**
 * Updates the process's state file in place, from the main thread or the watchdog thread. It never creates
 * the file, so a late write cannot bring the file back after a normal exit has deleted it.
 */
export class RecordWriter {
  /**
   * A descriptor of the state file. The main thread keeps it open so that it can still write after
   * `process.setuid` removes its permission to open the file.
   */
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

  /** Writes the memory usage and event loop state, if the stored values are old or differ significantly. */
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
    const heapNeeded = heapUsed - heapYoung;
    return { aliveAt: Date.now(), uptimeMs, rss, heapUsed, heapLimit, heapNeeded, ...activity };
  }

  #write(bytes: Buffer, offset: number, isLast = false): void {
    let descriptor: number | undefined;
    try {
      descriptor = fs.openSync(this.#path, 'r+');
      fs.writeSync(descriptor, bytes, 0, bytes.length, offset);
      if (isLast) fs.ftruncateSync(descriptor, offset + bytes.length);
    } catch (error) {
      // Only permission errors and a missing file are handled. After any other error, the file keeps its old
      // content, which is still enough to report that the process died.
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
