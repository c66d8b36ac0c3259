// Reads the source code at one stack frame. The code helps to decide which reports are the same bug.
import type { Frame } from '../../errors/frames.js';
import type { Sources } from '../../errors/metadata.js';
import { detachString, memoize } from '../../internal/memoize.js';
import { redactWrappedValue } from '../../redact/standalone-text.js';
import type { FailingLine } from '../report.js';
import { sourceLinesOf, sourceVersion } from '../source-lines.js';
import { literalsOfCall } from './literals.js';
import { enclosingRoute } from './route.js';

export interface FrameCode {
  /** The frame's file. In a bundle that is not minified, this is the module that the code came from. */
  file: string;
  /**
   * The string literals in the call at the frame's position, such as "no stock" in `new Error('no stock')`.
   */
  literals: string[];
  /**
   * The code just before and after the frame's column. This and `lineLength` are `undefined` if the source
   * cannot be read.
   */
  nearby: string | undefined;
  lineLength: number | undefined;
  /** The frame's line of code, or `undefined` if the source cannot be read or is minified. */
  failingLine: FailingLine | undefined;
  /** For a frame in a route's inline handler, the method and path, such as `get /orders`. */
  route?: string;
}

const MAX_CALL_LENGTH = 2000;
const MAX_CALL_LINES = 40;
const MAX_LINE_LENGTH = 500;
const NEARBY_LENGTH = 120;

/** Matches the comment that esbuild, Rolldown or webpack puts above each module in a bundle. */
const MODULE_HEADER =
  /^\s{0,2}(?:\/\/(?:#region)? |\/\*{3}\/ "|;\/\/ (?:CONCATENATED MODULE: )?)([\w@.+/-]+\.[cm]?[jt]sx?)(?:":?)?$/;

/**
 * Returns the source code at a stack frame. `sources` is the code that came with an error from another
 * process or a browser. If it is given, no file is read. Throws if a file is temporarily unreadable.
 */
export function codeOf(frame: Frame, sources: Sources | undefined): FrameCode {
  if (!sources) return localCodeOf(`${sourceVersion} ${frame.file}:${frame.line}:${frame.column}`, frame);
  const excerpt = sources[`${frame.file}:${frame.line}`];
  const lines = excerpt ? [...excerpt.before, excerpt.line, ...excerpt.after] : [];
  return readCode(lines, excerpt?.before.length ?? 0, frame);
}

/** Reads the code at a stack frame from disk. Stack traces share many frames, so each result is cached. */
const localCodeOf = /* @__PURE__ */ memoize(2000, (_, frame: Frame) => {
  const lines = sourceLinesOf(frame.file);
  const header = lines.findLast((line, index) => index < frame.line && MODULE_HEADER.test(line));
  const file = detachString(MODULE_HEADER.exec(header ?? '')?.[1] ?? frame.file);
  const route = detachString(enclosingRoute(lines, frame.line, frame.column));
  return { ...readCode(lines, frame.line - 1, frame), file, route };
});

/** Extracts the code around a stack frame from `lines`, in which the frame's own line is at `index`. */
function readCode(lines: readonly string[], index: number, { file, line, column }: Frame): FrameCode {
  const text = lines[index];
  const position = Math.max(0, column - 1);
  const linesAbove = lines.slice(Math.max(0, index - MAX_CALL_LINES), index);
  const before = [...linesAbove, text?.slice(0, position) ?? ''].map((each) => each.slice(-MAX_CALL_LENGTH));
  const after = [text?.slice(position) ?? '', ...lines.slice(index + 1, index + MAX_CALL_LINES)].map((each) =>
    each.slice(0, MAX_CALL_LENGTH),
  );
  const code = after.join('\n').slice(0, MAX_CALL_LENGTH);
  return {
    file,
    literals: literalsOfCall(code, before.join('\n').slice(-MAX_CALL_LENGTH)).map(detachString),
    nearby: text && detachString(before.at(-1)?.slice(-NEARBY_LENGTH) + code.slice(0, NEARBY_LENGTH)),
    lineLength: text?.length,
    failingLine:
      text?.trim() && text.length <= MAX_LINE_LENGTH
        ? {
            file: detachString(file),
            line,
            text: detachString(redactWrappedValue(text, lines[index - 1]).trim()),
          }
        : undefined,
  };
}
