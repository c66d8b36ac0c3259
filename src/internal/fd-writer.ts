import { PendingWork } from './backlog.js';
import { toBytes } from './engine.js';
import { exitTasks, type Timer, unrefTimeout } from './event-loop.js';
import { Pipe } from './pipes.js';
import { builtin } from './runtime.js';

export const MAX_UNWRITTEN_BYTES: number = 64 * 1024 * 1024;
const RETRY_MS = 5;
/** How long an exiting process waits for a reader that takes nothing. */
const STALL_TIMEOUT_MS = 3000;

/**
 * Writes to stdout or stderr, bypassing Node's streams: they drop what a pipe has not taken when
 * the process exits, and turn a closed pipe into an uncaught exception.
 *
 * It does not block a running program. It takes turns with the program's streams, a line each at least. What a
 * pipe cannot take yet is retried, and is waited for at exit.
 */
export class FdWriter {
  /** The `performance.now()` after which an exiting process waits no longer. */
  deadline = Infinity;
  /** Called with each text before it is written. The crash hooks learn by this whether a crash has been printed. */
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

  /** Losses are announced on `stderr`, which by default is this very descriptor. */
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
    // While errhub holds back the program's own writes, this timer keeps the process alive in their place.
    if (this.#pipe?.isHeld && (this.#pipe.hasQueue || !this.#hasStalled())) this.#timer?.ref?.();
    exitTasks().add(this.#drainAtExit);
  }

  readonly #drainAtExit = (): void => {
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    this.#progressAt = performance.now();
    while (!this.#drain(true)) {
      if (this.#hasStalled() || performance.now() >= this.deadline) {
        this.deadline = 0;
        this.#pipe?.hold(false);
        if (this.#stderr !== this) this.#warnAboutLost(this.#lost + this.#chunks.length);
        return;
      }
      Atomics.wait(sleeper, 0, 0, RETRY_MS);
    }
  };

  #hasStalled(): boolean {
    return performance.now() - this.#progressAt >= STALL_TIMEOUT_MS;
  }

  /** Writes all that the descriptor takes right now, and tells whether that was everything. */
  #drain(isExiting: boolean): boolean {
    if (this.#pipe === undefined) this.#pipe = Pipe.on(this.#fd) ?? null;
    const pipe = this.#pipe;
    while (this.#chunks.length > 0) {
      if (!pipe) {
        if (this.#writeFirst()) continue;
        return false;
      }
      const isWritten = pipe.withoutBlocking((isBusy) => {
        if (isBusy && !isExiting) return false;
        // At exit, Node drops the rest of a line that the program has half written. The report starts on a new one.
        if (isBusy && !this.#hasInsertedNewline) this.#insertNewline();
        if (this.#writeFirst()) return true;
        pipe.hold(true);
        return false;
      });
      if (!isWritten) return false;
      pipe.hold(false);
    }
    return true;
  }

  #insertNewline(): void {
    this.#hasInsertedNewline = true;
    this.#chunks.unshift(toBytes('\n'));
    this.#bytes++;
    this.#pending.add();
  }

  /** Tells whether the first chunk is dealt with: written to its end, or lost. */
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
    // Losses are announced once, at exit: a line written to a broken stderr now would only be the next loss.
    exitTasks().add(() => this.#warnAboutLost(this.#lost));
  }

  #warnAboutLost(count: number): void {
    const name = this.#fd === 1 ? 'stdout' : 'stderr';
    this.#stderr.write(`errhub: ${name} is closed or not being read; reports not written: ${count}\n`);
  }
}
