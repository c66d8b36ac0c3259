import { isBrowserBuild } from '../internal/runtime.js';
import { isArray, safeCall, safeGet } from '../internal/safe-access.js';
import { chainOf } from './chain.js';
import { joinMessages, nameOf, ownMessageOf } from './describe.js';
import { type Frame, parseFrame, splitFirefoxFrames } from './frames.js';

/**
 * A stack trace in V8's format, split into the header ("Error: message") and the frames. `frames` starts with
 * a line break, so `text` equals `header + frames`.
 */
export interface SplitStack {
  text: string;
  header: string;
  frames: string;
  /** The line of source code that Node printed above the message, for example for a syntax error. */
  source?: string;
}

const MAX_CALL_SITES = 200;
const MAX_SOURCE_LENGTH = 200;
/**
 * Matches the source excerpt that Node puts at the top of some stack traces, as for syntax errors. It has
 * four lines: "file:line", the source code, a `^^^` marker under the problem, and an empty line.
 */
const SOURCE_EXCERPT = /^((?:(?!: )[^\n])+:\d+)\n(.*)\n(?:([ \t]*)\^+\n|[ \t]*\n)?\n(?=\w*Error\b)/;
const FIRST_FRAME = /\n[ \t]+at /g;

/**
 * Splits `error.stack` into its header and its frames. The search for frames starts after `error.message`, so
 * a line of the message is never mistaken for a stack frame.
 */
export function splitStack(error: unknown): SplitStack | undefined {
  const stack = isBrowserBuild ? safeGet(error, 'stack') : textOf(safeGet(error, 'stack'));
  if (typeof stack !== 'string') return undefined;
  const message = safeGet(error, 'message');
  const isMultiline = typeof message === 'string' && message.includes('\n');
  const at = isMultiline ? stack.indexOf(message) : -1;
  if (at !== -1) FIRST_FRAME.lastIndex = at + (message as string).length;
  else FIRST_FRAME.lastIndex = !isBrowserBuild && isMultiline ? skipMessageLines(stack, message) : 0;
  const end = FIRST_FRAME.exec(stack)?.index;
  if (end !== undefined)
    return excerptToFrame({ text: stack, header: stack.slice(0, end), frames: stack.slice(end) });

  // Stack traces from Firefox and Safari have no "Error: message" header. The browser build keeps their
  // frames unchanged, and the server endpoint that receives the report converts them to V8's format.
  if (isBrowserBuild)
    return { text: stack, header: '', frames: /@|:\d+:\d+/.test(stack) && at === -1 ? `\n${stack}` : '' };
  const firefoxStack = at === -1 ? splitFirefoxFrames(stack) : undefined;
  if (!firefoxStack) return { text: stack, header: stack, frames: '' };
  const header = firefoxStack.header || joinMessages(nameOf(error as object), ownMessageOf(error));
  return { text: header + firefoxStack.frames, header, frames: firefoxStack.frames };
}

/**
 * Returns the position of the first frame in `stack` that is not also a line of `message`, or 0 if there is
 * none. This is for a message that was extended after the stack trace was captured, as in
 * `error.message = 'import: ' + error.message`.
 */
function skipMessageLines(stack: string, message: string): number {
  let position = 0;
  for (const { 0: line, index } of stack.matchAll(/\n[ \t]+at .*/g)) {
    position = message.indexOf(line, position) + 1;
    if (position === 0) return index;
  }
  return 0;
}

/**
 * Converts `error.stack` to text if it is an array of V8 call sites, which a custom `Error.prepareStackTrace`
 * can return. Any other value is returned unchanged.
 */
function textOf(stack: unknown): unknown {
  if (typeof stack === 'string' || !isArray(stack) || !safeGet(safeGet(stack, 0), 'getFileName'))
    return stack;
  const toLine = (site: unknown): string => `\n    at ${site}`;
  return safeCall(() => stack.slice(0, MAX_CALL_SITES).map(toLine).join(''));
}

/**
 * Replaces the source excerpt at the top of a stack trace with a stack frame. When a file has a syntax error,
 * no frame points to that file, and Node prints the location above the message instead.
 */
function excerptToFrame(stack: SplitStack): SplitStack {
  if (isBrowserBuild || !stack.header.includes('\n')) return stack;
  const [excerpt, location = '', source = '', indent] = SOURCE_EXCERPT.exec(stack.header) ?? [];
  if (!excerpt) return stack;
  const header = stack.header.slice(excerpt.length);
  const isNew = !location.startsWith('node:') && !stack.frames.includes(`${location}:`);
  const frames = isNew
    ? `\n    at ${location}${indent === undefined ? '' : `:${indent.length + 1}`}${stack.frames}`
    : stack.frames;
  const keepsSource = isNew && source.length <= MAX_SOURCE_LENGTH;
  return { text: header + frames, header, frames, ...(keepsSource && { source: source.trim() }) };
}

/**
 * Removes the header ("Error: message") from the stack trace in a report. In a report, the header never has a
 * line that looks like a stack frame.
 */
export function withoutHeader(stack: string): string {
  return stack.slice(stack.search(/\n[ \t]+at |$/));
}

/** Yields each stack frame in `text`. Lines are parsed lazily, so the caller can stop early. */
export function* framesIn(text: string): Generator<Frame> {
  for (const line of text.split('\n')) {
    const frame = parseFrame(line);
    if (frame) yield frame;
  }
}

/** Returns the stack frames, as text, of the innermost error in the cause chain that has frames. */
export function innermostFrames(error: unknown): string {
  for (const entry of chainOf(error).entries.reverse()) {
    const frames = splitStack(entry)?.frames;
    if (frames && !framesIn(frames).next().done) return frames;
  }
  return '';
}

/**
 * Returns the stack frames that show where a failure began. They come from the innermost error in the cause
 * chain that has a stack trace.
 *
 * @returns The frames, with the most recent call first. The array is empty if no error has any.
 *
 * @example
 * const [origin] = stackTrace(error);
 * console.log(origin?.file, origin?.line);
 */
export function stackTrace(error: unknown): Frame[] {
  return [...framesIn(innermostFrames(error))];
}
