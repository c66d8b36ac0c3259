import { builtin, process } from './node.js';

interface Stream {
  isTTY?: boolean;
  _handle?: { setBlocking?(blocking: boolean): void };
}

const sockets: (Stream | undefined)[] = [];

/** Runs `write` so that a full pipe makes it fail with EAGAIN instead of waiting. */
export function withoutBlocking<T>(fd: 1 | 2, write: () => T): T {
  const stream: Stream = fd === 1 ? process.stdout : process.stderr;
  if (stream.isTTY || process.platform === 'win32') return write();
  // Node makes a pipe non-blocking when its stream is first used; a child that inherits it undoes that.
  stream._handle?.setBlocking?.(false);
  if (!process.versions.deno) return write();

  // Deno's streams have no handle, and its console expects the pipe to block.
  sockets[fd] ??= socketOn(fd);
  const handle = sockets[fd]._handle;
  handle?.setBlocking?.(false);
  try {
    return write();
  } finally {
    handle?.setBlocking?.(true);
  }
}

function socketOn(fd: number): Stream {
  try {
    return new (builtin('node:net').Socket)({ fd, readable: false, writable: true }).unref() as Stream;
  } catch {
    // It is a file, which never blocks for long.
    return {};
  }
}
