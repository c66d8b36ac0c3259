import { joinMessages, ownMessageOf } from '../errors/describe.js';
import { peek } from '../errors/probe.js';
import type { SplitStack } from '../errors/stack.js';
import { cleanMessage } from './message.js';
import { SMALLEST } from './options.js';
import { OFF } from './redact/redactor.js';
import type { Snapshot } from './snapshot.js';

/** Node puts its errors' codes into their stacks: "TypeError [ERR_INVALID_URL]: …". */
const CODE = /^ \[\w{1,64}\]/;

/**
 * An error's stack, redacted and cut. It starts with the error's class and message, whatever they were when the
 * stack was taken. The frames have first call on the room, since the message has a field of its own.
 */
export function copyStack(
  stack: SplitStack,
  name: string,
  error: unknown,
  snapshot: Snapshot,
  depth: number,
): string {
  const least = SMALLEST.stringLength;
  const message = ownMessageOf(error);
  const hasCode = stack.header[name.length] === ' ' && stack.header.startsWith(name);
  const label = hasCode ? name + (CODE.exec(stack.header.slice(name.length))?.[0] ?? '') : name;
  const isOneLine = !stack.header.includes('\n');
  const notes = isOneLine && stack.frames !== '' ? '' : notesIn(stack, error);

  const room = snapshot.room(depth);
  const kept = Math.max(least, Math.min(label.length + 2 + message.length + notes.length, room >> 2));
  const frames = room - kept < least ? '' : snapshot.text(stack.frames, depth, room - kept);
  const left = room - frames.length;
  const shown = cleanMessage(message, error, snapshot, Math.max(least, left - label.length - 2));
  // Most stacks are right as they are, and joining the parts again would cost a copy.
  if (
    isOneLine &&
    frames !== '' &&
    frames === stack.frames &&
    stack.header.length <= left &&
    isTitle(stack.header, label, shown)
  ) {
    snapshot.charge(stack.header);
    return stack.whole;
  }
  const whole = joinMessages(label, shown) + snapshot.redactor.cleanPart(notes, left, snapshot.hidden);
  const header = snapshot.charge(OFF.cleanPart(whole, left));
  // Whoever parses this text later does not know the message, so none of its lines may look like a frame.
  return header.replace(/\n[ \t](?=[ \t]*at )/g, '\n>') + frames;
}

function isTitle(header: string, label: string, message: string): boolean {
  const { length } = label;
  return (
    header.slice(length + 2) === message &&
    header[length] === ':' &&
    header[length + 1] === ' ' &&
    header.startsWith(label)
  );
}

/** The lines between the message and the frames. A stack without frames may be another language's, and is kept whole. */
function notesIn({ header, frames }: SplitStack, error: unknown): string {
  if (!header.includes('\n')) return /^(?:[\w$]+(?: \[\w+\])?(?::|$)|$)/.test(header) ? '' : `\n${header}`;
  const message = peek(error, 'message');
  const at = typeof message === 'string' && message !== '' ? header.indexOf(message) : -1;
  if (at === -1) return frames === '' ? `\n${header}` : '';
  const rest = header.slice(at + (message as string).length);
  return rest[0] === '\n' ? rest : '';
}
