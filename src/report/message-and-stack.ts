// Copies an error's message and stack trace into a report, with secrets redacted and long text truncated.

import { jsonSizeOf, MIN_LIMITS, type Snapshot } from '../data/snapshot.js';
import { causeOf, membersOf } from '../errors/chain.js';
import { messageOf, summarizeMembers, summaryEntries } from '../errors/describe.js';
import type { SplitStack } from '../errors/stack.js';
import { isObject, safeGet } from '../internal/safe-access.js';
import { perStack } from '../internal/stack-cache.js';
import { redactAndTruncate, type Span, wellFormed } from '../internal/truncate.js';

/**
 * A message can include the messages of nested causes. At most this many are scanned separately for secrets.
 */
const MAX_LEVELS = 20;
/** Stack text up to this many characters has its JSON size cached, so it is not measured for each report. */
const MAX_MEASURED_LENGTH = 8192;
/** Matches the start of the message that errhub builds for an aggregate error, such as "3 errors: ". */
const SUMMARY = /^\d+ errors?: /;

/**
 * An error message, with the character ranges (`spans`) that contain secrets and must be redacted. The ranges
 * only cover the first `limit` characters, because the rest of the message will be truncated.
 */
export interface Message {
  text: string;
  spans: Span[];
  limit: number;
}

/**
 * Finds the secrets in an error message.
 *
 * A message is often joined from the messages of several errors, as in "check token: refused". Each part is
 * scanned separately. Otherwise "token: refused" would look like a key with a secret value, and "refused"
 * would be redacted.
 */
export function scanMessage(text: string, error: unknown, snapshot: Snapshot, key?: string): Message {
  const limit = snapshot.maxStringLength;

  /** Returns the ranges to redact in `part`, which is the message of `owner`, up to `length` characters. */
  function scan(part: string, length: number, owner: unknown, level: number): Span[] {
    if (length <= 0) return [];
    // An error from `wrap` repeats its cause's message, so results are cached to scan each message only once.
    const isReusable = key === undefined && part.length <= length && isObject(owner);
    const earlier = isReusable ? snapshot.scannedMessages.get(owner) : undefined;
    if (earlier?.text === part) return earlier.spans;
    const spans = scanParts(part, length, owner, level) ?? snapshot.findSecrets(part, length, 'text', key);
    if (isReusable) snapshot.scannedMessages.set(owner, { text: part, spans });
    return spans;
  }

  /** Returns `undefined` if the message was not joined from the messages of other errors. */
  function scanParts(joined: string, length: number, owner: unknown, level: number): Span[] | undefined {
    if (level >= MAX_LEVELS || !isObject(owner) || !joined.includes(': ')) return undefined;
    const spans: Span[] = [];
    const cause = causeOf(owner);
    const inner = cause === undefined || cause === null ? '' : messageOf(cause);
    const start = joined.length - inner.length;
    if (inner !== '' && joined.endsWith(inner) && (start === 0 || joined.endsWith(': ', start))) {
      if (start > 2) addSpans(spans, scan(joined.slice(0, start - 2), length, undefined, level), 0);
      addSpans(spans, scan(inner, length - start, cause, level + 1), start);
      return spans;
    }
    const members = SUMMARY.test(joined) ? membersOf(owner) : undefined;
    const entries = members && joined === summarizeMembers(members) ? summaryEntries(members) : [];
    let next = joined.indexOf(': ') + 2;
    for (const [entry, member] of entries) {
      addSpans(spans, scan(entry, length - next, member, level + 1), next);
      next += entry.length + 2;
    }
    return entries.length > 0 ? spans : undefined;
  }

  return { text, spans: scan(text, limit, error, 0), limit };
}

function addSpans(spans: Span[], more: Span[], offset: number): void {
  for (const [start, end] of more) spans.push([start + offset, end + offset]);
}

/**
 * Matches the error code that Node adds after the class name in a stack trace, such as " [ERR_INVALID_URL]"
 * in "TypeError [ERR_INVALID_URL]: Invalid URL".
 */
const NODE_ERROR_CODE = /^ \[\w{1,64}\]/;
/**
 * Matches the start of a line that is not a stack frame. Some libraries append such lines to a stack trace,
 * for example "Caused by: …".
 */
const NON_FRAME_LINE = /\n(?![ \t]+at )./;

/**
 * Returns the redacted and truncated stack trace for a report. The first line is rebuilt from the error's
 * current name and message, because both may have changed since the stack trace was captured.
 *
 * If the stack trace is too long, the message is truncated before the frames are, because the report also has
 * the message in a separate field.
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
  const fullHeaderLength = label.length + 2 + message.text.length + extraLines.length;
  const headerLength = Math.max(minLength, Math.min(fullHeaderLength, maxLength >> 2));
  const maxFramesLength = maxLength - headerLength;
  const copy = (): string => copyFrames(stack.frames, maxFramesLength, snapshot);
  const frames =
    maxFramesLength < minLength ? '' : snapshot.withBudget(snapshot.bytesLeft - headerLength, copy);
  const maxHeaderLength = maxLength - frames.length;
  const maxMessageLength = Math.max(minLength, Math.min(message.limit, maxHeaderLength - label.length - 2));
  const messageText = redactAndTruncate(message.text, message.spans, maxMessageLength);
  const rest =
    extraLines &&
    redactAndTruncate(extraLines, snapshot.findSecrets(extraLines, maxHeaderLength), maxHeaderLength);
  const header = (label && messageText ? `${label}: ${messageText}` : label || messageText) + rest;
  // Marks the message lines that look like stack frames ("  at …") with ">". Otherwise, code that parses the
  // stack trace later would mistake them for real frames.
  const marked = header.includes('\n') ? header.replace(/\n[ \t](?=[ \t]*at )/g, '\n>') : header;
  const finalHeader = snapshot.truncate(marked, [], maxHeaderLength);
  // Most stack traces need no changes. Returning the original string avoids allocating a copy.
  return finalHeader === stack.header && frames === stack.frames ? stack.text : finalHeader + frames;
}

/**
 * Measures the frames of a stack trace. `first` is the index of the first line that is not a frame, or -1.
 * `bytes` is the size of the text as JSON, or `Infinity` for very long text and for invalid Unicode.
 */
const measureFrames = /* @__PURE__ */ perStack((frames) => ({
  first: frames.search(NON_FRAME_LINE),
  bytes:
    frames.length <= MAX_MEASURED_LENGTH && wellFormed(frames) === frames ? jsonSizeOf(frames) : Infinity,
}));

function copyFrames(frames: string, limit: number, snapshot: Snapshot): string {
  const spans = snapshot.findSecrets(frames, limit, 'code');
  const { first, bytes } = measureFrames(frames);
  if (first !== -1 && first < limit) {
    // Lines that are not stack frames can contain any text, so they are scanned with the rules for normal
    // text. They are scanned as one block, because a secret can span several lines. Matches that start inside
    // a stack frame are ignored.
    const isInFrame = (at: number): boolean =>
      /^\n[ \t]+at /.test(frames.slice(frames.lastIndexOf('\n', at), at + 4));
    const found = snapshot.findSecrets(frames.slice(first), limit - first);
    const outsideFrames = found.filter(([start]) => !isInFrame(first + start));
    addSpans(spans, outsideFrames, first);
  }
  if (spans.length > 0 || frames.length > limit || bytes > snapshot.bytesLeft)
    return snapshot.truncate(frames, spans, limit);
  snapshot.bytesLeft -= bytes;
  return frames;
}

/**
 * Returns the extra lines that a stack trace has between the error message and the first frame. A stack trace
 * without JavaScript frames may come from another programming language, so its text is kept.
 */
function extraHeaderLines({ header, frames }: SplitStack, error: unknown): string {
  if (!header.includes('\n')) return /^(?:[\w$]+(?: \[\w+\])?(?::|$)|$)/.test(header) ? '' : `\n${header}`;
  const message = safeGet(error, 'message');
  const at = typeof message === 'string' && message !== '' ? header.indexOf(message) : -1;
  if (at === -1) return frames === '' ? `\n${header}` : '';
  const rest = header.slice(at + (message as string).length);
  return rest[0] === '\n' ? rest : '';
}
