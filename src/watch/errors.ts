// The two errors that the watch reports. Neither was thrown, so each is given the stack of the code that was stuck.
import { basename } from 'node:path';
import type { Context } from '../errors/context.js';
import { type Frame, isInApp, parseFrame } from '../errors/frames.js';
import { setHidden } from '../errors/metadata.js';
import { splitStack } from '../errors/stack.js';
import { messagePattern } from '../report/group.js';

export type Name = 'EventLoopBlocked' | 'ProcessDied';

/** V8 names a callback without a name after the property that holds it. */
const ANONYMOUS = /(?:<anonymous>|\._onTimeout|\._onImmediate)$/;

export function createWatchError(name: Name, message: string, frames: readonly string[]): Error {
  const error = new Error(message);
  setHidden(error, 'name', name);
  setHidden(error, 'stack', [`${name}: ${message}`, ...frames].join('\n'));
  return error;
}

/**
 * A sample catches a slow function at any line, and in any of its helpers. So it goes by the outermost named function
 * of the program's own innermost stretch of calls, which is the same in each sample.
 */
export function groupingOf(error: Error): Context {
  const calls = (splitStack(error)?.frames.split('\n') ?? []).filter((line) => !line.includes(' at async '));
  const frames = calls.flatMap((line) => parseFrame(line) ?? []).filter(({ line }) => line > 0);
  const start = frames.findIndex(isInApp);
  if (start === -1) return {};
  const end = frames.findIndex((frame, index) => index > start && !isInApp(frame));
  const appFrames = frames.slice(start, end === -1 ? undefined : end);
  const { file, function: name = '' } =
    appFrames.findLast((frame) => !ANONYMOUS.test(frame.function ?? '<anonymous>')) ??
    (appFrames.at(-1) as Frame);
  return { $fingerprint: [error.name, error.message, messagePattern(basename(file)), name] };
}
