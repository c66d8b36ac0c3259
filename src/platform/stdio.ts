import { shared } from '../base/shared.js';
import { Descriptor } from './descriptor.js';
import { onNode, process } from './node.js';

/** One of the standard streams, or the console where there are none. */
export type Stdio = Pick<Descriptor, 'deadline' | 'watcher' | 'write' | 'flush'>;

const toConsole: Stdio = {
  deadline: Infinity,
  watcher: undefined,
  write: (text) => console.error(text.replace(/\n$/, '')),
  flush: async () => true,
};

export const stderr: Stdio = onNode ? shared('stderr', () => new Descriptor(2)) : toConsole;
export const stdout: Stdio = onNode ? shared('stdout', () => new Descriptor(1, stderr)) : toConsole;

/** What writes in place of `stream`, if that is a standard stream. */
export function stdioOf(stream: object): Stdio | undefined {
  if (!onNode) return undefined;
  return stream === process.stderr ? stderr : stream === process.stdout ? stdout : undefined;
}

export function isStderrTerminal(): boolean {
  return onNode && process.stderr.isTTY === true;
}
