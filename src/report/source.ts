// The code behind a report's frames.

import { type Frame, isInApp } from '../errors/frames.js';
import type { SourceLines, Sources } from '../errors/metadata.js';
import { framesIn } from '../errors/stack.js';
import { readSmallFile } from '../internal/files.js';
import { memoize } from '../internal/memoize.js';
import { safeCall } from '../internal/safe-access.js';
import { redactLines } from '../redact/standalone-text.js';
import type { ErrorNode } from './report.js';

export type { SourceLines };

/** A frame, and whether it is in the program's own code. */
export interface ReportFrame extends Frame {
  inApp: boolean;
  /** Set if the frame is from elsewhere, so that `file` is not one of this machine's. */
  sources?: Record<string, SourceLines>;
}

const MAX_FILE_BYTES = 1024 * 1024;
export const MAX_LINE_LENGTH = 200;
/** The last column that a cut line still shows. */
const MAX_COLUMN = 175;
const LINES_AROUND = 3;

/**
 * The frames of one error in a report, innermost call first.
 *
 * @example
 * const origin = framesOf(report.error).find((frame) => frame.inApp);
 */
export function framesOf(node: ErrorNode): ReportFrame[] {
  const { stack = '', sources } = node;
  return Array.from(framesIn(stack), (frame) => ({
    ...frame,
    inApp: isInApp(frame),
    ...(sources && { sources }),
  }));
}

/**
 * The redacted code around a frame, if its file can be read or the report has brought it along.
 *
 * @example
 * sourceOf(origin)?.line; // "  throw new Error('no stock');"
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

/** {@link sourceOf} without redaction. It throws if the file cannot be read for the moment. */
export function rawSourceOf(frame: Frame & { sources?: Sources | undefined }): SourceLines | undefined {
  const { file, line, sources } = frame;
  return sources ? sources[`${file}:${line}`] : excerptOf(linesOf(file), frame);
}

export function excerptOf(lines: string[], { line, column }: Frame): SourceLines | undefined {
  const text = lines[line - 1];
  // The start of a minified line says nothing about a place far along it.
  if (text === undefined || (text.length > MAX_LINE_LENGTH && column > MAX_COLUMN)) return undefined;
  return {
    before: lines.slice(Math.max(0, line - 1 - LINES_AROUND), line - 1),
    line: text,
    after: lines.slice(line, line + LINES_AROUND),
  };
}

/** A stack may come from outside, so it must not get just any file read. */
const linesOf = /* @__PURE__ */ memoize(50, (file): string[] => {
  const text = /\.[cm]?[jt]sx?$/.test(file) ? readSmallFile(file, MAX_FILE_BYTES) : undefined;
  return text === undefined ? [] : splitSourceLines(text);
});

export function splitSourceLines(text: string): string[] {
  // A key that spans lines is blanked as a whole, as none of its lines would be recognised alone.
  return text
    .replace(/(?<=PRIVATE KEY-----)[^-]+(?=-----END)/g, (key) => key.replace(/[^\n]+/g, '[redacted]'))
    .split(/\r?\n/);
}
