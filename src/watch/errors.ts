// Creates the `EventLoopBlocked` and `ProcessDied` errors that `watchProcess` reports. These errors are never
// thrown. Their stack frames come from a sample of the code that was blocking the event loop.
import { basename } from 'node:path';
import type { Context } from '../errors/context.js';
import { type Frame, isInApp, parseFrame } from '../errors/frames.js';
import { setNonEnumerable } from '../errors/metadata.js';
import { splitStack } from '../errors/stack.js';
import { messagePattern } from '../report/message-pattern.js';

export type WatchErrorName = 'EventLoopBlocked' | 'ProcessDied';

/**
 * Matches the names that V8 uses for anonymous functions in a stack trace: `<anonymous>`, and for timer
 * callbacks `Timeout._onTimeout` or `Immediate._onImmediate`.
 */
const ANONYMOUS = /(?:<anonymous>|\._onTimeout|\._onImmediate)$/;

export function createWatchError(name: WatchErrorName, message: string, frames: readonly string[]): Error {
  const error = new Error(message);
  setNonEnumerable(error, 'name', name);
  setNonEnumerable(error, 'stack', [`${name}: ${message}`, ...frames].join('\n'));
  return error;
}

/**
 * Returns a `$fingerprint` that groups all reports about the same slow function, or an empty context if the
 * stack has no application frames.
 *
 * The stack may be sampled at any line of the slow function or of its helpers, so the top frame varies. The
 * fingerprint therefore takes the topmost sequence of consecutive application frames, and uses the outermost
 * named function in it. That function is the same in every sample.
 */
export function fingerprintContextOf(error: Error): Context {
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
