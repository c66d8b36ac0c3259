// Handles stdout and stderr when they are pipes or sockets. A pipe can be full, and errhub shares it with the
// application, which writes to it through `process.stdout` or `process.stderr`.

import { toText } from './engine.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';

type Fd = 1 | 2;

interface Handle {
  setBlocking?(blocking: boolean): void;
}

/**
 * Lets errhub write to a stdout or stderr pipe without blocking, without splitting the application's log
 * lines and without permanently changing the pipe's blocking mode.
 */
export class Pipe {
  /** True while errhub has paused the application's writes to this pipe with `cork()`. */
  isCorked = false;

  readonly #fd: Fd;
  /** The file descriptors that write to this pipe. With the shell redirect `2>&1`, both 1 and 2 do. */
  readonly #fds: Fd[];
  readonly #fdInfo = new Uint8Array(64);
  #fdInfoFile: number | undefined;
  #handle: Handle | undefined;

  /**
   * Returns the `Pipe` for a file descriptor. Returns `undefined` for a file, a terminal or any pipe on
   * Windows, because Node writes to those synchronously.
   */
  static forFd(fd: Fd): Pipe | undefined {
    const id = pipeIdOf(fd);
    if (id === undefined || process.platform === 'win32') return undefined;
    const sameFds = ([1, 2] as const).filter((other) => pipeIdOf(other) === id);
    return new Pipe(fd, sameFds);
  }

  private constructor(fd: Fd, fds: Fd[]) {
    this.#fd = fd;
    this.#fds = fds;
  }

  /** True if the application has buffered output for this pipe. If so, a line may be only partly written. */
  get hasQueue(): boolean {
    return this.#fds.some((fd) => streamOn(fd).writableLength > 0);
  }

  /**
   * Pauses or resumes the application's writes to this pipe. They are paused while errhub waits to write the
   * rest of a report, because they would otherwise appear in the middle of that report.
   */
  setCorked(isHeld: boolean): void {
    if (isHeld === this.isCorked) return;
    this.isCorked = isHeld;
    for (const fd of this.#fds) streamOn(fd)[isHeld ? 'cork' : 'uncork']();
  }

  /**
   * Calls `write` with the pipe in non-blocking mode, so that writing to a full pipe fails with EAGAIN. The
   * `isBusy` argument is true if the application may be in the middle of writing a line.
   */
  withoutBlocking<T>(write: (isBusy: boolean) => T): T {
    // Only a non-blocking pipe can have output waiting in the buffer of `process.stdout` or `process.stderr`,
    // so `hasQueue` checks that buffer only then. For a blocking pipe, the access would make Node create the
    // stream, which changes the pipe's blocking mode.
    if (!this.#isBlocking()) return write(this.hasQueue && !this.isCorked);
    this.#handle ??= handleOn(this.#fd);
    this.#handle.setBlocking?.(false);
    try {
      return write(false);
    } finally {
      this.#handle.setBlocking?.(true);
    }
  }

  /**
   * Returns true if the pipe is in blocking mode. This is checked for every write, because the application or
   * a child process can change the mode. Only Linux exposes the mode, so other systems return false. On Deno
   * the result is always true, because Deno's console needs a blocking pipe.
   */
  #isBlocking(): boolean {
    if (process.versions.deno) return true;
    try {
      const fs = builtin('node:fs');
      this.#fdInfoFile ??= fs.openSync(`/proc/self/fdinfo/${this.#fd}`, 'r');
      fs.readSync(this.#fdInfoFile, this.#fdInfo, 0, this.#fdInfo.length, 0);
      const [, flags = ''] = /flags:\s+(\d+)/.exec(toText(this.#fdInfo)) ?? [];
      return (Number.parseInt(flags, 8) & fs.constants.O_NONBLOCK) === 0;
    } catch {
      return false;
    }
  }
}

function pipeIdOf(fd: Fd): string | undefined {
  const stats = safeCall(() => builtin('node:fs').fstatSync(fd));
  return stats?.isFIFO() || stats?.isSocket() ? `${stats.dev} ${stats.ino}` : undefined;
}

function streamOn(fd: Fd): NodeJS.WriteStream {
  return fd === 1 ? process.stdout : process.stderr;
}

/**
 * Returns a low-level handle for the file descriptor. The handle's `setBlocking` method is the only way to
 * change the blocking mode in Node. The socket that provides the handle is never written to or closed.
 */
function handleOn(fd: Fd): Handle {
  if (process.versions.bun) return (streamOn(fd) as { _handle?: Handle })._handle ?? {};
  const socket = safeCall(() => new (builtin('node:net').Socket)({ fd, readable: false, writable: true }));
  return (socket?.unref() as { _handle?: Handle } | undefined)?._handle ?? {};
}
