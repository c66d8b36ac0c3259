// A pipe or socket on a standard descriptor. It can be full, and the program has its own stream and mode for it.

import { toText } from './engine.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';

type Fd = 1 | 2;

interface Handle {
  setBlocking?(blocking: boolean): void;
}

/** Lets errhub write to a pipe without waiting, without tearing the program's lines and without changing its mode. */
export class Pipe {
  /** Whether errhub keeps the program's streams waiting. */
  isHeld = false;

  readonly #fd: Fd;
  /** After `2>&1`, both descriptors lead to it. */
  readonly #fds: Fd[];
  readonly #fdInfo = new Uint8Array(64);
  #fdInfoFile: number | undefined;
  #handle: Handle | undefined;

  /** Gives `undefined` for a file or a terminal, which Node writes to at once, as it does to any pipe on Windows. */
  static on(fd: Fd): Pipe | undefined {
    const id = pipeIdOf(fd);
    if (id === undefined || process.platform === 'win32') return undefined;
    return new Pipe(
      fd,
      ([1, 2] as const).filter((other) => pipeIdOf(other) === id),
    );
  }

  private constructor(fd: Fd, fds: Fd[]) {
    this.#fd = fd;
    this.#fds = fds;
  }

  /** Whether the program's streams have output queued, of which half a line may be out. */
  get hasQueue(): boolean {
    return this.#fds.some((fd) => streamOn(fd).writableLength > 0);
  }

  /** While a report waits for room, the program's lines wait behind it. Else they would land in the middle of it. */
  hold(isHeld: boolean): void {
    if (isHeld === this.isHeld) return;
    this.isHeld = isHeld;
    for (const fd of this.#fds) streamOn(fd)[isHeld ? 'cork' : 'uncork']();
  }

  /** Runs `write` so that a full pipe makes it fail with EAGAIN. It is told whether the program is in the middle of a line. */
  withoutBlocking<T>(write: (isBusy: boolean) => T): T {
    // Only a non-blocking pipe can have queued output. Asking otherwise would make `process.stdout`, which changes the mode.
    if (!this.#isBlocking()) return write(this.hasQueue && !this.isHeld);
    this.#handle ??= handleOn(this.#fd);
    this.#handle.setBlocking?.(false);
    try {
      return write(false);
    } finally {
      this.#handle.setBlocking?.(true);
    }
  }

  /**
   * Asked for each write, as the program or a child can change the mode. Only Linux tells. Deno's console needs it to
   * block.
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

/** Node has no other way to set a descriptor's mode. The socket is never written to or closed. */
function handleOn(fd: Fd): Handle {
  if (process.versions.bun) return (streamOn(fd) as { _handle?: Handle })._handle ?? {};
  const socket = safeCall(() => new (builtin('node:net').Socket)({ fd, readable: false, writable: true }));
  return (socket?.unref() as { _handle?: Handle } | undefined)?._handle ?? {};
}
