import { FdWriter } from './fd-writer.js';
import { Pipe } from './pipes.js';
import { builtin, onNode, process } from './runtime.js';
import { shared } from './shared-state.js';

/** A writer for stdout or stderr. On runtimes without these streams, it writes to the console. */
export type Stdio = Pick<FdWriter, 'deadline' | 'watcher' | 'write' | 'flush'>;

const toConsole: Stdio = {
  deadline: Infinity,
  watcher: undefined,
  write: (text) => console.error(text.replace(/\n$/, '')),
  flush: async () => true,
};

export const stderr: () => Stdio = onNode ? shared('stderr', () => new FdWriter(2)) : () => toConsole;
export const stdout: () => Stdio = onNode
  ? shared('stdout', () => new FdWriter(1, stderr()))
  : () => toConsole;

/** Returns errhub's own writer if `stream` is `process.stdout` or `process.stderr`, or else `undefined`. */
export function writerFor(stream: object): Stdio | undefined {
  if (!onNode) return undefined;
  // Check `fd` before comparing with `process.stdout` or `process.stderr`. The first access to those
  // properties creates the stream, which changes the blocking mode of the file descriptor.
  const { fd } = stream as { fd?: unknown };
  // In a worker thread, `process.stdout` and `process.stderr` have no `fd` property.
  const mayBe = (standardFd: number): boolean =>
    fd === standardFd || (fd === undefined && !builtin('node:worker_threads').isMainThread);
  if (mayBe(2) && stream === process.stderr) return stderr();
  return mayBe(1) && stream === process.stdout ? stdout() : undefined;
}

export function isStderrTerminal(): boolean {
  return onNode && !Pipe.forFd(2) && process.stderr.isTTY === true;
}

/**
 * Calls `run`, and passes everything that it writes to stderr to `watch`. This covers errhub's own writer,
 * `process.stderr.write` and `console.error`. Use this function only when `onNode` is true.
 */
export function watchStderr(run: () => void, watch: (text: string) => void): void {
  const stream = process.stderr;
  const [{ write }, { error }] = [stream, console];
  // On Bun and Deno, `console.error` does not call `process.stderr.write`, so it needs its own patch.
  const watchesConsole = Boolean(process.versions.bun ?? process.versions.deno);
  stderr().watcher = watch;
  stream.write = (...args: unknown[]): boolean => {
    watch(String(args[0]));
    return Reflect.apply(write, stream, args);
  };
  if (watchesConsole) {
    console.error = (...args: unknown[]): void => {
      watch(builtin('node:util').format(...args));
      Reflect.apply(error, console, args);
    };
  }
  try {
    run();
  } finally {
    if (watchesConsole) console.error = error;
    stream.write = write;
    stderr().watcher = undefined;
  }
}
