import { isBrowserBuild } from '../internal/runtime.js';
import { isArray, safeCall, safeGet } from '../internal/safe-access.js';
import { chainOf } from './chain.js';
import { joinMessages, nameOf, ownMessageOf } from './describe.js';
import { type Frame, parseFrame, splitFirefoxFrames } from './frames.js';

/** A stack's text in V8's form, cut at the line break before its first frame. */
export interface SplitStack {
  whole: string;
  header: string;
  frames: string;
  /** The line of code that Node quoted above the message. */
  source?: string;
}

const MAX_CALL_SITES = 200;
const MAX_SOURCE_LENGTH = 200;
/** "file:line", the code, a mark under it, and an empty line. */
const SOURCE_EXCERPT = /^((?:(?!: )[^\n])+:\d+)\n(.*)\n(?:([ \t]*)\^+\n|[ \t]*\n)?\n(?=\w*Error\b)/;
const FIRST_FRAME = /\n[ \t]+at /g;

/** Knowing the message, this can tell its lines from frames however much they look alike. */
export function splitStack(error: unknown): SplitStack | undefined {
  const stack = textOf(safeGet(error, 'stack'));
  if (typeof stack !== 'string') return undefined;
  const message = safeGet(error, 'message');
  const at = typeof message === 'string' && message.includes('\n') ? stack.indexOf(message) : -1;
  FIRST_FRAME.lastIndex = at === -1 ? 0 : at + (message as string).length;
  const end = FIRST_FRAME.exec(stack)?.index;
  if (end !== undefined)
    return excerptToFrame({ whole: stack, header: stack.slice(0, end), frames: stack.slice(end) });

  const firefoxStack = at === -1 ? splitFirefoxFrames(stack) : undefined;
  if (!firefoxStack) return { whole: stack, header: stack, frames: '' };
  const header = firefoxStack.header || joinMessages(nameOf(error as object), ownMessageOf(error));
  return { whole: header + firefoxStack.frames, header, frames: firefoxStack.frames };
}

/** A program's `Error.prepareStackTrace` may give the call sites themselves. */
function textOf(stack: unknown): unknown {
  if (typeof stack === 'string' || !isArray(stack) || !safeGet(safeGet(stack, 0), 'getFileName'))
    return stack;
  return safeCall(() =>
    stack
      .slice(0, MAX_CALL_SITES)
      .map((site) => `\n    at ${site}`)
      .join(''),
  );
}

/** No frame is in a file that does not compile, so Node quotes the place above the message. Here it becomes a frame. */
function excerptToFrame(stack: SplitStack): SplitStack {
  if (isBrowserBuild || !stack.header.includes('\n')) return stack;
  const [excerpt, location = '', source = '', indent] = SOURCE_EXCERPT.exec(stack.header) ?? [];
  if (!excerpt) return stack;
  const header = stack.header.slice(excerpt.length);
  const isNew = !location.startsWith('node:') && !stack.frames.includes(`${location}:`);
  const frames = isNew
    ? `\n    at ${location}${indent === undefined ? '' : `:${indent.length + 1}`}${stack.frames}`
    : stack.frames;
  return {
    whole: header + frames,
    header,
    frames,
    ...(isNew && source.length <= MAX_SOURCE_LENGTH && { source: source.trim() }),
  };
}

/** A report's stack without its header, none of whose lines looks like a frame. */
export function withoutHeader(stack: string): string {
  return stack.slice(stack.search(/\n[ \t]+at |$/));
}

/** Every frame in a text, parsed as it is asked for. */
export function* framesIn(text: string): Generator<Frame> {
  for (const line of text.split('\n')) {
    const frame = parseFrame(line);
    if (frame) yield frame;
  }
}

/** The frames of the innermost error that has any, as text. */
export function innermostFrames(error: unknown): string {
  for (const entry of chainOf(error).entries.reverse()) {
    const frames = splitStack(entry)?.frames;
    if (frames && !framesIn(frames).next().done) return frames;
  }
  return '';
}

/**
 * Where the trouble began: the frames of the innermost error in the chain that has any.
 *
 * @example
 * const [origin] = stackTrace(error);
 */
export function stackTrace(error: unknown): Frame[] {
  return [...framesIn(innermostFrames(error))];
}
