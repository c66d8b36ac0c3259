// Frames of built code as frames of its source.
import type { SourceMap } from 'node:module';
import { type Frame, isInApp, parseFrame } from '../errors/frames.js';
import { originOf } from '../errors/metadata.js';
import { type SplitStack, splitStack } from '../errors/stack.js';
import { memoize, memoizeLong, STACK_LENGTH } from '../internal/memoize.js';
import { isBrowserBuild } from '../internal/runtime.js';
import { safeCall } from '../internal/safe-access.js';
import { areSourceMapsEnabled, hasPosition, mapOf, pathFrom } from '../internal/source-maps.js';

interface Payload {
  sources?: string[];
  sourcesContent?: (string | null)[];
  sections?: { map: Payload }[];
}

/** A frame in the source, the name that stands there, and the whole of its file. */
export interface Original {
  frame: Frame;
  name: string | undefined;
  text: string | null | undefined;
}

export type Lookup = (frame: Frame) => Original | undefined;

export function lookupIn(map: SourceMap, pathOf: (source: string) => string): Lookup {
  const payload: Payload = map.payload;
  const texts = new Map(
    (payload.sections?.map(({ map }) => map) ?? [payload]).flatMap(({ sources = [], sourcesContent = [] }) =>
      sources.map((source, index) => [source, sourcesContent[index]] as const),
    ),
  );
  return ({ line, column }) => {
    const entry = map.findEntry(line - 1, column - 1);
    // The nearest entry is on another line if the map is of another build.
    if (!('originalSource' in entry) || entry.generatedLine !== line - 1) return undefined;
    const { originalSource: source, originalLine, originalColumn } = entry;
    const frame = { file: pathOf(source), line: originalLine + 1, column: originalColumn + 1 };
    return { frame, name: (entry as { name?: string }).name, text: texts.get(source) };
  };
}

/** A path, from `webpack://shop/./src/cart.ts` or `turbopack:///[project]/src/cart.ts`. */
export function withoutScheme(source: string): string {
  return source.replace(/^file:\/\/|^[\w-]+:\/\/[^/]*\/(?:\[project\]\/)?/, '');
}

/** A stack with all the frames mapped that can be, and those frames. */
export function mapStack(stack: string, find: Lookup | undefined): { stack: string; mapped: Original[] } {
  const lines = stack.split('\n');
  const originals = lines.map((line) => {
    const frame = parseFrame(line);
    return frame && find?.(frame);
  });
  for (const [index, original] of originals.entries()) {
    if (!original) continue;
    const { file, line, column } = original.frame;
    const location = `${file}:${line}:${column}`;
    // A built name changes with each build. The real one stands where the program's own code makes the call.
    const caller = originals[index + 1];
    const name = original.frame.function ?? (caller && isInApp(caller.frame) && caller.name);
    lines[index] = `    at ${name ? `${name} (${location})` : location}`;
  }
  return { stack: lines.join('\n'), mapped: originals.flatMap((original) => original ?? []) };
}

/** An error's stack, with the frames mapped that Node has left in built code. */
export function stackOf(error: unknown): SplitStack | undefined {
  const stack = splitStack(error);
  if (isBrowserBuild || !stack || !areSourceMapsEnabled() || originOf(error)) return stack;
  const frames = mapLocalFrames(stack.frames);
  return frames === stack.frames ? stack : { ...stack, frames, whole: stack.header + frames };
}

const mapLocalFrames = /* @__PURE__ */ memoizeLong(
  STACK_LENGTH,
  (frames) => mapStack(frames, findLocalOriginal).stack,
);

const MINIFIED_LENGTH = 3;

function findLocalOriginal(frame: Frame): Original | undefined {
  const original = isInApp(frame) ? safeCall(() => localLookupFor(frame.file)?.(frame)) : undefined;
  const { file, line, column, function: builtName = '' } = frame;
  // A loader such as tsx maps a file onto itself. If the position exists in the source, Node has mapped it already.
  if (!original || (original.frame.file === file && hasPosition(file, line, column))) return undefined;
  return builtName.length > MINIFIED_LENGTH
    ? { ...original, frame: { ...original.frame, function: builtName } }
    : original;
}

const localLookupFor = /* @__PURE__ */ memoize(50, (file) => {
  const map = mapOf(file);
  return map && lookupIn(map, (source) => pathFrom(file, source, withoutScheme(source)));
});
