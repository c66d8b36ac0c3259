import { Backlog } from './backlog.js';
import { atExit } from './exit.js';
import { fs } from './fs.js';
import { shared } from './shared.js';

const MAX_UNWRITTEN_BYTES = 64 * 1024 * 1024;
const RETRY_MS = 5;
/** How long an exiting process waits for a reader that takes nothing. */
const PATIENCE_MS = 3000;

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
  readonly #backlog = new Backlog();
  readonly #chunks: Buffer[] = [];
  #bytes = 0;
  #lost = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(fd: 1 | 2) {
    this.#fd = fd;
  }

  write(text: string): void {
    this.watcher?.(text);
    if (this.#bytes > MAX_UNWRITTEN_BYTES) {
      this.#lose();
      return;
    }
    const chunk = Buffer.from(text);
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
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#drainOrRetry();
    }, RETRY_MS).unref();
    atExit.add(this.#drainAtExit);
  }

  readonly #drainAtExit = (): void => {
    const sleeper = new Int32Array(new SharedArrayBuffer(4));
    let lastProgress = performance.now();
    for (let bytes = this.#bytes; !this.#drain(); bytes = this.#bytes) {
      if (this.#bytes < bytes) lastProgress = performance.now();
      if (performance.now() >= Math.min(lastProgress + PATIENCE_MS, this.deadline)) {
        this.deadline = 0;
        if (this !== stderr) this.#announce(this.#lost + this.#chunks.length);
        return;
      }
      Atomics.wait(sleeper, 0, 0, RETRY_MS);
    }
  };

  /** Writes all that the descriptor takes right now, and tells whether that was everything. */
  #drain(): boolean {
    this.#unblock();
    for (let chunk = this.#chunks[0]; chunk; chunk = this.#chunks[0]) {
      let written: number | undefined;
      try {
        written = fs.writeSync(this.#fd, chunk);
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

  /** Node makes a pipe non-blocking when its stream is first used; a child that inherits it undoes that. */
  #unblock(): void {
    const stream: Stdio = this.#fd === 1 ? process.stdout : process.stderr;
    if (!stream.isTTY && process.platform !== 'win32') stream._handle?.setBlocking?.(false);
  }

  #lose(): void {
    this.#backlog.noteLoss();
    if (this.#lost++ > 0) return;
    // One line, at exit, is all: saying it on a broken stderr now would be the next loss.
    atExit.add(() => this.#announce(this.#lost));
  }

  #announce(count: number): void {
    const name = this.#fd === 1 ? 'stdout' : 'stderr';
    stderr.write(`errhub: ${name} is closed or not being read; reports not written: ${count}\n`);
  }
}

interface Stdio {
  isTTY?: boolean;
  _handle?: { setBlocking?(blocking: boolean): void };
}

export const stdout: Descriptor = shared('stdout', () => new Descriptor(1));
export const stderr: Descriptor = shared('stderr', () => new Descriptor(2));
