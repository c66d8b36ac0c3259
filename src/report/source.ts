// The code behind a report's frames.

import { memoize } from '../base/memo.js';
import { type Frame, isInApp } from '../errors/frames.js';
import { framesIn } from '../errors/stack.js';
import { readSmallFile } from '../platform/files.js';
import { DEFAULT_SETTINGS } from './options.js';
import type { ErrorNode } from './report.js';

/** A frame, and whether it is in the program's own code. */
export interface ReportFrame extends Frame {
  inApp: boolean;
}

/** A line of source code and those around it. */
export interface SourceLines {
  before: string[];
  line: string;
  after: string[];
}

const MAX_FILE_BYTES = 1024 * 1024;
const MAX_LINE_LENGTH = 200;
const LINES_AROUND = 3;

/**
 * The frames of one error in a report, innermost call first.
 *
 * @example
 * const origin = framesOf(report.error).find((frame) => frame.inApp);
 */
export function framesOf(node: ErrorNode): ReportFrame[] {
  return Array.from(framesIn(node.stack ?? ''), (frame) => ({ ...frame, inApp: isInApp(frame) }));
}

/**
 * The redacted code around a frame, if its file can be read.
 *
 * @example
 * sourceOf(origin)?.line; // "  throw new Error('no stock');"
 */
export function sourceOf({ file, line }: Frame): SourceLines | undefined {
  const lines = linesOf(file);
  const own = lines[line - 1];
  if (own === undefined) return undefined;
  return {
    before: lines.slice(Math.max(0, line - 1 - LINES_AROUND), line - 1).map(shorten),
    line: shorten(own),
    after: lines.slice(line, line + LINES_AROUND).map(shorten),
  };
}

/** A stack may come from outside, so it must not get just any file read. */
const linesOf = memoize(50, (file): string[] => {
  const text = /\.[cm]?[jt]sx?$/.test(file) ? readSmallFile(file, MAX_FILE_BYTES) : undefined;
  if (text === undefined) return [];
  // A key that spans lines is blanked as a whole, as none of its lines would be recognised alone.
  return text
    .replace(/(?<=PRIVATE KEY-----)[^-]+(?=-----END)/g, (key) => key.replace(/[^\n]+/g, '[redacted]'))
    .split(/\r?\n/);
});

const shorten = memoize(2000, (line) => DEFAULT_SETTINGS.redactor.clean(line, MAX_LINE_LENGTH));
