// Parses the stack frames in a report, and reads the source code around them.

import { type Frame, isInApp } from '../errors/frames.js';
import type { SourceLines, Sources } from '../errors/metadata.js';
import { framesIn } from '../errors/stack.js';
import { safeCall } from '../internal/safe-access.js';
import { redactLines, redactWrappedValue } from '../redact/standalone-text.js';
import type { ErrorNode } from './report.js';
import { sourceLinesOf } from './source-lines.js';

export type { SourceLines };

/** A stack frame of an error in a report, as returned by {@link framesOf}. */
export interface ReportFrame extends Frame {
  /** `true` if the frame is in the application's own code, and not in the runtime or a dependency. */
  inApp: boolean;
  /**
   * The source code that was sent with the report, keyed by `file:line`. This is set if the error happened
   * somewhere else, such as in a browser. In that case `file` is not read from the local disk.
   */
  sources?: Record<string, SourceLines>;
}

const MAX_LINE_LENGTH = 200;
/** The last column that is still visible after a long source line has been truncated. */
const MAX_COLUMN = 175;
const LINES_AROUND = 3;

/**
 * Parses the stack trace of one error in a report.
 *
 * @param node - `report.error`, or any error nested in it.
 * @returns The stack frames, most recent call first. The array is empty if the error has no stack trace.
 *
 * @example
 * const origin = framesOf(report.error).find((frame) => frame.inApp);
 */
export function framesOf(node: ErrorNode): ReportFrame[] {
  const { stack = '', sources } = node;
  const origin = sources ? { sources } : {};
  return Array.from(framesIn(stack), (frame) => ({ ...frame, inApp: isInApp(frame), ...origin }));
}

/**
 * Returns the source line of a stack frame and up to three lines on each side, with secrets redacted. If the
 * error happened somewhere else, such as in a browser, the code comes from `frame.sources`. Otherwise it is
 * read from disk, but only from JavaScript and TypeScript files of up to 8 MiB.
 *
 * @param frame - A stack frame, usually one returned by {@link framesOf}.
 * @returns The source lines, or `undefined` if they are not available.
 *
 * @example
 * const [frame] = framesOf(report.error);
 * if (frame) console.log(sourceOf(frame)?.line); // "  throw new Error('no stock');"
 */
export function sourceOf(frame: Frame): SourceLines | undefined {
  const raw = safeCall(() => rawSourceOf(frame));
  return raw && redactExcerpt(raw);
}

export function redactExcerpt({ before, line, after }: SourceLines): SourceLines {
  const redacted = redactLines([...before, line, ...after], MAX_LINE_LENGTH);
  const index = before.length;
  return {
    before: redacted.slice(0, index),
    line: redacted[index] as string,
    after: redacted.slice(index + 1),
  };
}

/**
 * Returns the source lines around a stack frame, like {@link sourceOf}, but not fully redacted. Throws
 * if the file is temporarily unreadable, for example when no file descriptors are free.
 */
export function rawSourceOf(frame: Frame & { sources?: Sources | undefined }): SourceLines | undefined {
  const { file, line, sources } = frame;
  return sources ? sources[`${file}:${line}`] : excerptOf(sourceLinesOf(file), frame);
}

export function excerptOf(lines: readonly string[], { line, column }: Frame): SourceLines | undefined {
  const text = lines[line - 1];
  // Long lines, such as minified code, are truncated. If the frame's column is in the part that would be
  // removed, the excerpt would show unrelated code, so none is returned.
  if (text === undefined || (text.length > MAX_LINE_LENGTH && column > MAX_COLUMN)) return undefined;
  const slice = (start: number, end: number): string[] =>
    lines.slice(start, end).map((each, offset) => redactWrappedValue(each, lines[start + offset - 1]));
  return {
    before: slice(Math.max(0, line - 1 - LINES_AROUND), line - 1),
    line: redactWrappedValue(text, lines[line - 2]),
    after: slice(line, line + LINES_AROUND),
  };
}
