import { splitStack } from '../errors/stack.js';
import { SMALLEST } from './options.js';
import type { Snapshot } from './snapshot.js';

/** An error's stack, redacted and cut. The frames have first call on the room, since the message has a field of its own. */
export function copyStack(error: unknown, snapshot: Snapshot, depth: number): string | undefined {
  const stack = splitStack(error);
  if (!stack) return undefined;
  const room = snapshot.room(depth);
  const kept = Math.max(SMALLEST.stringLength, Math.min(stack.header.length, room >> 2));
  const frames = room - kept < SMALLEST.stringLength ? '' : snapshot.text(stack.frames, depth, room - kept);
  const header = snapshot.text(stack.header, depth, room - frames.length);
  const isOneLine = !header.includes('\n');
  // Joining the two again would cost a copy.
  if (isOneLine && header === stack.header && frames === stack.frames) return stack.whole;
  // Whoever parses this text later does not know the message, so none of its lines may look like a frame.
  return header.replace(/\n[ \t](?=[ \t]*at )/g, '\n>') + frames;
}
