// Uses source maps to translate stack frames in compiled or bundled code to positions in the original source.
import type { SourceMap } from 'node:module';
import { type Frame, isInApp, parseFrame } from '../errors/frames.js';
import { originOf } from '../errors/metadata.js';
import { type SplitStack, splitStack } from '../errors/stack.js';
import { lazy, memoize } from '../internal/memoize.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { safeCall } from '../internal/safe-access.js';
import {
  areSourceMapsEnabled,
  hasPosition,
  resolveSourcePath,
  sourceMapOf,
} from '../internal/source-maps.js';
import { internFrames, perStack } from '../internal/stack-cache.js';
import { enclosingFunctionName } from './function-name.js';
import { splitSourceLines } from './source-lines.js';

interface Payload {
  sources?: string[];
  sourcesContent?: (string | null)[];
  sections?: { map: Payload }[];
}

/**
 * The result of a source map lookup: the stack frame in the original source, the identifier at that position
 * (`name`), and the lines of the source file if the source map includes them.
 */
export interface MappedFrame {
  frame: Frame;
  name: string | undefined;
  lines: readonly string[] | undefined;
}

export type FrameMapper = (frame: Frame) => MappedFrame | undefined;

export function createFrameMapper(map: SourceMap, pathOf: (source: string) => string): FrameMapper {
  const payload: Payload = map.payload;
  const texts = new Map(
    (payload.sections?.map(({ map }) => map) ?? [payload]).flatMap(({ sources = [], sourcesContent = [] }) =>
      sources.map((source, index) => [source, lazy(() => linesOf(sourcesContent[index]))] as const),
    ),
  );
  return ({ line, column }) => {
    const entry = map.findEntry(line - 1, column - 1);
    // `findEntry` returns the nearest mapping. If that mapping is on a different line, the source map
    // probably belongs to a different build, so it is ignored.
    if (!('originalSource' in entry) || entry.generatedLine !== line - 1) return undefined;
    const { originalSource: source, originalLine, originalColumn } = entry;
    const frame = { file: pathOf(source), line: originalLine + 1, column: originalColumn + 1 };
    return { frame, name: (entry as { name?: string }).name, lines: texts.get(source)?.() };
  };
}

function linesOf(text: string | null | undefined): string[] | undefined {
  return typeof text === 'string' ? splitSourceLines(text) : undefined;
}

/**
 * Removes the URL scheme and project prefix from a source map path. For example,
 * `turbopack:///[project]/src/cart.ts` becomes `src/cart.ts`, and `webpack://@acme/shop/./src/cart.ts`
 * becomes `./src/cart.ts`.
 */
export function withoutScheme(source: string): string {
  return source.replace(/^file:\/\/|^[\w-]+:\/\/(?:@[^/]*\/)?[^/]*\/(?:\[project\]\/)?/, '');
}

/**
 * Rewrites a stack trace so that its frames point to the original source. Frames that `find` cannot map stay
 * unchanged. Returns the new stack trace, and the lookup results of the frames that were mapped.
 */
export function mapStack(
  stack: string,
  find: FrameMapper | undefined,
): { stack: string; mapped: MappedFrame[] } {
  const lines = stack.split('\n');
  const originals = lines.map((line) => {
    const frame = parseFrame(line);
    return frame && find?.(frame);
  });
  for (const [index, original] of originals.entries()) {
    if (!original) continue;
    const { file, line, column } = original.frame;
    const location = `${file}:${line}:${column}`;
    const name = original.frame.function ?? originalNameOf(original, originals[index + 1]);
    lines[index] = `    at ${name ? `${name} (${location})` : location}`;
  }
  return { stack: lines.join('\n'), mapped: originals.flatMap((original) => original ?? []) };
}

/**
 * Returns the original name of a frame's function, because minified names change with each build. The name is
 * read from the source code. If the source map does not include the code, the name at the call site is used,
 * provided that the caller is in the application's own code.
 */
function originalNameOf({ frame, lines }: MappedFrame, caller: MappedFrame | undefined): string | undefined {
  if (lines) return enclosingFunctionName(lines, frame.line, frame.column);
  return caller && isInApp(caller.frame) ? caller.name : undefined;
}

/**
 * Returns an error's stack trace. If source maps are enabled, they are applied to the frames that Node has
 * not mapped itself.
 */
export function stackOf(error: unknown): SplitStack | undefined {
  const stack = splitStack(error);
  if (isBrowserBuild || !stack) return stack;
  stack.frames = internFrames(stack.frames);
  const frames = areSourceMapsEnabled() && !originOf(error) ? mapLocalFrames(stack.frames) : stack.frames;
  return frames === stack.frames ? stack : { ...stack, frames, text: stack.header + frames };
}

const mapLocalFrames = /* @__PURE__ */ perStack((frames) =>
  internFrames(mapStack(frames, findLocalOriginal).stack),
);

/** A function name with this many characters or fewer is assumed to be minified. */
const MINIFIED_LENGTH = 3;

function findLocalOriginal(frame: Frame): MappedFrame | undefined {
  const original = isInApp(frame) ? safeCall(() => localLookupFor(frame.file)?.(frame)) : undefined;
  const { file, line, column, function: builtName = '' } = frame;
  // With a loader such as tsx, the compiled code and the source have the same path, so the path does not show
  // whether Node has already mapped the frame. If the position exists in the source file, the frame is
  // assumed to be mapped already.
  if (!original || (original.frame.file === file && hasPosition(file, line, column))) return undefined;
  return builtName.length > MINIFIED_LENGTH
    ? { ...original, frame: { ...original.frame, function: builtName } }
    : original;
}

const localLookupFor = /* @__PURE__ */ memoize(50, (file) => {
  const map = sourceMapOf(file);
  return map && createFrameMapper(map, (source) => resolveSourcePath(file, source, withoutScheme(source)));
});
