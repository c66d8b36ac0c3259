import { FdWriter } from './fd-writer.js';
import { Pipe } from './pipes.js';
import { builtin, onNode, process } from './runtime.js';
import { shared } from './shared-state.js';

/** One of the standard streams, or the console where there are none. */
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

/** What writes in place of `stream`, if that is a standard stream. */
export function stdioOf(stream: object): Stdio | undefined {
  if (!onNode) return undefined;
  // To read `process.stdout` makes that stream, which changes its descriptor's mode.
  const { fd } = stream as { fd?: unknown };
  // In a worker they have no `fd`.
  const mayBe = (standardFd: number): boolean =>
    fd === standardFd || (fd === undefined && !builtin('node:worker_threads').isMainThread);
  if (mayBe(2) && stream === process.stderr) return stderr();
  return mayBe(1) && stream === process.stdout ? stdout() : undefined;
}

export function isStderrTerminal(): boolean {
  return onNode && !Pipe.on(2) && process.stderr.isTTY === true;
}

/** Shows `watch` what `run` writes to stderr: through errhub, or as a logger would. Only on Node. */
export function watchStderr(run: () => void, watch: (text: string) => void): void {
  const stream = process.stderr;
  const [{ write }, { error }] = [stream, console];
  // The consoles of Bun and Deno do not go through the stream.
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
