import { toBytes } from './engine.js';
import { exitTasks, type Timer, unrefTimeout } from './event-loop.js';
import { PendingWork } from './pending-work.js';
import { Pipe } from './pipes.js';
import { builtin } from './runtime.js';

/** The maximum amount of output to buffer for a slow reader. Further writes are dropped. */
export const MAX_UNWRITTEN_BYTES: number = 64 * 1024 * 1024;
const RETRY_MS = 5;
/** How long an exiting process waits when nothing is being read from its stdout or stderr pipe. */
const STALL_TIMEOUT_MS = 3000;

/**
 * Writes directly to the file descriptor of stdout or stderr. Node's streams are not used, because they drop
 * buffered output when the process exits, and they turn a closed pipe into an uncaught exception.
 *
 * Writing does not block a running application. errhub's output and the application's output alternate in
 * whole lines. If a pipe is full, the writer retries later, and waits for the pipe when the process exits.
 */
export class FdWriter {
  /** The time, as a `performance.now()` value, at which an exiting process stops waiting for a full pipe. */
  deadline = Infinity;
  /**
   * Called with each string before it is written. When the process crashes, errhub uses this to detect
   * whether a handler has already printed the uncaught error, so that it is not printed twice.
   */
  watcher: ((text: string) => void) | undefined;

  readonly #fd: 1 | 2;
  readonly #stderr: Pick<FdWriter, 'write'>;
  readonly #pending = new PendingWork();
  readonly #chunks: Uint8Array[] = [];
  #bytes = 0;
  #lost = 0;
  #timer: Timer | undefined;
  #pipe: Pipe | null | undefined;
  #progressAt = 0;
  #hasInsertedNewline = false;

  /**
   * `stderr` receives the warning about output that could not be written. By default, the warning goes to
   * this writer itself.
   */
  constructor(fd: 1 | 2, stderr?: Pick<FdWriter, 'write'>) {
    this.#fd = fd;
    this.#stderr = stderr ?? this;
  }

  write(text: string): void {
    this.watcher?.(text);
    if (this.#bytes > MAX_UNWRITTEN_BYTES) {
      this.#recordLoss();
      return;
    }
    const chunk = toBytes(text);
    if (this.#chunks.push(chunk) === 1) this.#progressAt = performance.now();
    this.#bytes += chunk.length;
    this.#pending.add();
    this.#drainOrRetry();
  }

  flush(timeoutMs: number): Promise<boolean> {
    return this.#pending.flush(timeoutMs);
  }

  #drainOrRetry(): void {
    if (this.#drain(false)) {
      exitTasks().delete(this.#drainAtExit);
      return;
    }
    this.#timer ??= unrefTimeout(() => {
      this.#timer = undefined;
      this.#drainOrRetry();
    }, RETRY_MS);
    // When a full pipe interrupts a report, errhub pauses the application's own writes to that pipe with
    // `stream.cork()`. Paused writes do not keep the process alive, so it could exit and lose them. Prevent
    // that by calling `ref()` on the timer that retries errhub's write.
    if (this.#pipe?.isCorked && (this.#pipe.hasQueue || !this.#hasStalled())) this.#timer?.ref?.();
    exitTasks().add(this.#drainAtExit);
  }

  readonly #drainAtExit = (): void => {
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    this.#progressAt = performance.now();
    while (!this.#drain(true)) {
      if (this.#hasStalled() || performance.now() >= this.deadline) {
        this.deadline = 0;
        this.#pipe?.setCorked(false);
        if (this.#stderr !== this) this.#warnAboutLost(this.#lost + this.#chunks.length);
        return;
      }
      Atomics.wait(sleeper, 0, 0, RETRY_MS);
    }
  };

  #hasStalled(): boolean {
    return performance.now() - this.#progressAt >= STALL_TIMEOUT_MS;
  }

  /**
   * Writes as much buffered output as possible without blocking. Returns true if the buffer is then empty.
   */
  #drain(isExiting: boolean): boolean {
    if (this.#pipe === undefined) this.#pipe = Pipe.forFd(this.#fd) ?? null;
    const pipe = this.#pipe;
    while (this.#chunks.length > 0) {
      if (!pipe) {
        if (this.#writeFirst()) continue;
        return false;
      }
      const isWritten = pipe.withoutBlocking((isBusy) => {
        if (isBusy && !isExiting) return false;
        // The application may have written half a line, and Node drops the rest at exit. Insert a newline so
        // that the report starts on its own line.
        if (isBusy && !this.#hasInsertedNewline) this.#insertNewline();
        if (this.#writeFirst()) return true;
        pipe.setCorked(true);
        return false;
      });
      if (!isWritten) return false;
      pipe.setCorked(false);
    }
    return true;
  }

  #insertNewline(): void {
    this.#hasInsertedNewline = true;
    this.#chunks.unshift(toBytes('\n'));
    this.#bytes++;
    this.#pending.add();
  }

  /**
   * Writes the first buffered chunk. Returns false if the pipe is full. Returns true if the chunk was written
   * completely, or was dropped because of a write error.
   */
  #writeFirst(): boolean {
    const chunk = this.#chunks[0] as Uint8Array;
    let written = chunk.length;
    let isLost = false;
    try {
      written = builtin('node:fs').writeSync(this.#fd, chunk);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return false;
      isLost = true;
    }
    this.#bytes -= written;
    if (written < chunk.length) {
      this.#progressAt = performance.now();
      this.#chunks[0] = chunk.subarray(written);
      return this.#writeFirst();
    }
    this.#chunks.shift();
    if (this.#chunks.length > 0) this.#progressAt = performance.now();
    if (isLost) this.#recordLoss();
    this.#pending.remove();
    return true;
  }

  #recordLoss(): void {
    this.#pending.recordLoss();
    if (this.#lost++ > 0) return;
    // Warn only once, at exit, with the total number of reports that could not be written. If stderr is the
    // broken stream, a warning written at this point would be lost too.
    exitTasks().add(() => this.#warnAboutLost(this.#lost));
  }

  #warnAboutLost(count: number): void {
    const name = this.#fd === 1 ? 'stdout' : 'stderr';
    this.#stderr.write(`errhub: ${name} is closed or not being read; reports not written: ${count}\n`);
  }
}
