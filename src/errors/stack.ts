import { splitAtSignFrames } from './at-sign-frames.js';
import { chainOf } from './chain.js';
import { joinMessages, nameOf, ownMessageOf } from './describe.js';
import { type Frame, parseFrame } from './frames.js';
import { peek } from './probe.js';

/** A stack's text in V8's form, cut at the line break before its first frame. */
export interface SplitStack {
  whole: string;
  header: string;
  frames: string;
}

const FIRST_FRAME = /\n[ \t]+at /g;

/** Knowing the message, this can tell its lines from frames however much they look alike. */
export function splitStack(error: unknown): SplitStack | undefined {
  const stack = peek(error, 'stack');
  if (typeof stack !== 'string') return undefined;
  const message = peek(error, 'message');
  const at = typeof message === 'string' && message.includes('\n') ? stack.indexOf(message) : -1;
  FIRST_FRAME.lastIndex = at === -1 ? 0 : at + (message as string).length;
  const end = FIRST_FRAME.exec(stack)?.index;
  if (end !== undefined) return { whole: stack, header: stack.slice(0, end), frames: stack.slice(end) };

  const other = at === -1 ? splitAtSignFrames(stack) : undefined;
  if (!other) return { whole: stack, header: stack, frames: '' };
  const header = other.header || joinMessages(nameOf(error as object), ownMessageOf(error));
  return { whole: header + other.frames, header, frames: other.frames };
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
  for (const link of chainOf(error).links.reverse()) {
    const frames = splitStack(link)?.frames;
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
