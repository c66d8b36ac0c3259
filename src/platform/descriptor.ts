import { Backlog } from '../base/backlog.js';
import { toBytes } from './bytes.js';
import { atExit } from './exit.js';
import { builtin } from './node.js';
import { withoutBlocking } from './pipes.js';
import { backgroundTimeout, type Timer } from './timers.js';

const MAX_UNWRITTEN_BYTES = 64 * 1024 * 1024;
const RETRY_MS = 5;
/** How long an exiting process waits for a reader that takes nothing. */
const STALL_TIMEOUT_MS = 3000;

/**
 * Writes to stdout or stderr, bypassing Node's streams: they drop what a pipe has not taken when
 * the process exits, and turn a closed pipe into an uncaught exception.
 *
 * It does not block a running program. What a pipe cannot take yet is retried, and is waited for at exit.
 */
export class Descriptor {
  /** The `performance.now()` after which an exiting process waits no longer. */
  deadline = Infinity;
  /** Is shown each text before it is written. */
  watcher: ((text: string) => void) | undefined;

  readonly #fd: 1 | 2;
  readonly #stderr: Pick<Descriptor, 'write'>;
  readonly #backlog = new Backlog();
  readonly #chunks: Uint8Array[] = [];
  #bytes = 0;
  #lost = 0;
  #timer: Timer | undefined;

  /** Losses are announced on `stderr`, which by default is this very descriptor. */
  constructor(fd: 1 | 2, stderr?: Pick<Descriptor, 'write'>) {
    this.#fd = fd;
    this.#stderr = stderr ?? this;
  }

  write(text: string): void {
    this.watcher?.(text);
    if (this.#bytes > MAX_UNWRITTEN_BYTES) {
      this.#lose();
      return;
    }
    const chunk = toBytes(text);
    this.#chunks.push(chunk);
    this.#bytes += chunk.length;
    this.#backlog.add();
    this.#drainOrRetry();
  }

  flush(timeoutMs: number): Promise<boolean> {
    return this.#backlog.flush(timeoutMs);
  }

  #drainOrRetry(): void {
    if (this.#drain()) {
      atExit.delete(this.#drainAtExit);
      return;
    }
    this.#timer ??= backgroundTimeout(() => {
      this.#timer = undefined;
      this.#drainOrRetry();
    }, RETRY_MS);
    atExit.add(this.#drainAtExit);
  }

  readonly #drainAtExit = (): void => {
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    let lastProgress = performance.now();
    for (let bytes = this.#bytes; !this.#drain(); bytes = this.#bytes) {
      if (this.#bytes < bytes) lastProgress = performance.now();
      if (performance.now() >= Math.min(lastProgress + STALL_TIMEOUT_MS, this.deadline)) {
        this.deadline = 0;
        if (this.#stderr !== this) this.#announce(this.#lost + this.#chunks.length);
        return;
      }
      Atomics.wait(sleeper, 0, 0, RETRY_MS);
    }
  };

  /** Writes all that the descriptor takes right now, and tells whether that was everything. */
  #drain(): boolean {
    return withoutBlocking(this.#fd, () => this.#writeChunks());
  }

  #writeChunks(): boolean {
    for (let chunk = this.#chunks[0]; chunk; chunk = this.#chunks[0]) {
      let written: number | undefined;
      try {
        written = builtin('node:fs').writeSync(this.#fd, chunk);
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'EAGAIN') return false;
      }
      this.#bytes -= written ?? chunk.length;
      if (written !== undefined && written < chunk.length) {
        this.#chunks[0] = chunk.subarray(written);
        continue;
      }
      this.#chunks.shift();
      if (written === undefined) this.#lose();
      this.#backlog.remove();
    }
    return true;
  }

  #lose(): void {
    this.#backlog.noteLoss();
    if (this.#lost++ > 0) return;
    // One line, at exit, is all: saying it on a broken stderr now would be the next loss.
    atExit.add(() => this.#announce(this.#lost));
  }

  #announce(count: number): void {
    const name = this.#fd === 1 ? 'stdout' : 'stderr';
    this.#stderr.write(`errhub: ${name} is closed or not being read; reports not written: ${count}\n`);
  }
}
