// An error's message and stack, redacted and cut.

import { bytesOf, MIN_LIMITS, type Snapshot } from '../data/snapshot.js';
import { causeOf, membersOf } from '../errors/chain.js';
import { messageOf, summarizeMembers, summaryEntries } from '../errors/describe.js';
import type { SplitStack } from '../errors/stack.js';
import { memoizeLong, STACK_LENGTH } from '../internal/memoize.js';
import { isObject, safeGet } from '../internal/safe-access.js';
import { redactAndTruncate, type Span, wellFormed } from '../internal/truncate.js';

const MAX_LEVELS = 20;
const MAX_MEASURED_LENGTH = 8192;
const SUMMARY = /^\d+ errors?: /;

/** A message, and what to hide in as much of it as `limit` characters can show. */
export interface Message {
  text: string;
  spans: Span[];
  limit: number;
}

/**
 * Finds the secrets in a message. Each part of a joined one is searched alone, or "check token: refused" would be an
 * assignment.
 */
export function scanMessage(text: string, error: unknown, snapshot: Snapshot, key?: string): Message {
  const message: Message = { text, spans: [], limit: snapshot.maxStringLength };

  function scan(part: string, at: number, owner: unknown, level: number): void {
    if (at >= message.limit) return;
    const isJoined = level < MAX_LEVELS && isObject(owner) && part.includes(': ');
    const cause = isJoined ? causeOf(owner) : undefined;
    const inner = cause === undefined || cause === null ? '' : messageOf(cause);
    const start = part.length - inner.length;
    if (inner !== '' && part.endsWith(inner) && (start === 0 || part.endsWith(': ', start))) {
      if (start > 2) scan(part.slice(0, start - 2), at, undefined, level);
      scan(inner, at + start, cause, level + 1);
      return;
    }
    const members = isJoined && SUMMARY.test(part) ? membersOf(owner) : undefined;
    const entries = members && part === summarizeMembers(members) ? summaryEntries(members) : [];
    if (entries.length > 0) {
      let next = at + part.indexOf(': ') + 2;
      for (const [text, member] of entries) {
        scan(text, next, member, level + 1);
        next += text.length + 2;
      }
      return;
    }
    addSpans(message.spans, snapshot.findSecrets(part, message.limit - at, 'text', key), at);
  }

  scan(text, 0, error, 0);
  return message;
}

function addSpans(spans: Span[], more: Span[], offset: number): void {
  for (const [start, end] of more) spans.push([start + offset, end + offset]);
}

/** Node puts its errors' codes into their stacks: "TypeError [ERR_INVALID_URL]: …". */
const NODE_ERROR_CODE = /^ \[\w{1,64}\]/;
/** Some libraries append to a stack, as in "Caused by: …". */
const NON_FRAME_LINE = /\n(?![ \t]+at )./;

/**
 * An error's stack. It starts with the error's class and message, whatever they were when the stack was
 * taken. The frames have first call on the room, since the message has a field of its own.
 */
export function copyStack(
  stack: SplitStack,
  name: string,
  message: Message,
  error: unknown,
  snapshot: Snapshot,
): string {
  const minLength = MIN_LIMITS.stringLength;
  const hasCode = stack.header[name.length] === ' ' && stack.header.startsWith(name);
  const label = hasCode ? name + (NODE_ERROR_CODE.exec(stack.header.slice(name.length))?.[0] ?? '') : name;
  const extraLines =
    !stack.header.includes('\n') && stack.frames !== '' ? '' : extraHeaderLines(stack, error);
  const { maxStringLength: maxLength } = snapshot;
  const headerLength = Math.max(
    minLength,
    Math.min(label.length + 2 + message.text.length + extraLines.length, maxLength >> 2),
  );
  const frames =
    maxLength - headerLength < minLength
      ? ''
      : snapshot.withBudget(snapshot.bytesLeft - headerLength, () =>
          copyFrames(stack.frames, maxLength - headerLength, snapshot),
        );
  const maxHeaderLength = maxLength - frames.length;
  const messageText = redactAndTruncate(
    message.text,
    message.spans,
    Math.max(minLength, Math.min(message.limit, maxHeaderLength - label.length - 2)),
  );
  const rest =
    extraLines &&
    redactAndTruncate(extraLines, snapshot.findSecrets(extraLines, maxHeaderLength), maxHeaderLength);
  const header = (label && messageText ? `${label}: ${messageText}` : label || messageText) + rest;
  // Whoever parses this text later does not know the message, so none of its lines may look like a frame.
  const finalHeader = snapshot.truncate(
    header.includes('\n') ? header.replace(/\n[ \t](?=[ \t]*at )/g, '\n>') : header,
    [],
    maxHeaderLength,
  );
  // Most stacks are right as they are, and joining the parts again would cost a copy.
  return finalHeader === stack.header && frames === stack.frames ? stack.whole : finalHeader + frames;
}

/** Where the first line that is no frame starts, and the size. The same stacks come again and again. */
const measureFrames = /* @__PURE__ */ memoizeLong(STACK_LENGTH, (frames) => ({
  first: frames.search(NON_FRAME_LINE),
  bytes: frames.length <= MAX_MEASURED_LENGTH && wellFormed(frames) === frames ? bytesOf(frames) : Infinity,
}));

function copyFrames(frames: string, limit: number, snapshot: Snapshot): string {
  const spans = snapshot.findSecrets(frames, limit, 'code');
  const { first, bytes } = measureFrames(frames);
  if (first !== -1 && first < limit) {
    // The lines are searched together, as a secret may span several. What is found within a frame does not count.
    const isInFrame = (at: number): boolean =>
      /^\n[ \t]+at /.test(frames.slice(frames.lastIndexOf('\n', at), at + 4));
    const found = snapshot.findSecrets(frames.slice(first), limit - first);
    addSpans(
      spans,
      found.filter(([start]) => !isInFrame(first + start)),
      first,
    );
  }
  if (spans.length > 0 || frames.length > limit || bytes > snapshot.bytesLeft)
    return snapshot.truncate(frames, spans, limit);
  snapshot.bytesLeft -= bytes;
  return frames;
}

/** The lines between the message and the frames. A stack without frames may be another language's, and is kept whole. */
function extraHeaderLines({ header, frames }: SplitStack, error: unknown): string {
  if (!header.includes('\n')) return /^(?:[\w$]+(?: \[\w+\])?(?::|$)|$)/.test(header) ? '' : `\n${header}`;
  const message = safeGet(error, 'message');
  const at = typeof message === 'string' && message !== '' ? header.indexOf(message) : -1;
  if (at === -1) return frames === '' ? `\n${header}` : '';
  const rest = header.slice(at + (message as string).length);
  return rest[0] === '\n' ? rest : '';
}
