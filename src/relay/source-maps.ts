// Frames of built code as frames of its source, by the maps in one directory.
import { type Frame, isInApp, parseFrame } from '../errors/frames.js';
import type { Sources } from '../errors/origin.js';
import { attempt } from '../errors/probe.js';
import { toText } from '../platform/bytes.js';
import { builtin } from '../platform/node.js';
import { cleanExcerpt, excerptOf, linesIn } from '../report/source.js';

/** Of the maps that are kept, as files. One that is larger is not read. */
const MAX_BYTES = 64 * 1024 * 1024;
const MAX_FILES_A_REPORT = 32;
const MAX_FOLDERS = 12;
const SOURCES_A_STACK = 5;

interface Payload {
  sources?: string[];
  sourcesContent?: (string | null)[];
  sections?: { map: Payload }[];
}

/** A frame in the source, the name that stands there, and the whole of its file. */
interface Original {
  frame: Frame;
  name: string | undefined;
  text: string | null | undefined;
}

type Lookup = (frame: Frame) => Original | undefined;

export class SourceMaps {
  readonly #directory: string;
  /** By path, in order of last use. */
  readonly #kept = new Map<string, { version: string; size: number; lookup: Lookup | undefined }>();

  constructor(directory: string) {
    this.#directory = builtin('node:path').resolve(directory);
  }

  /** For one report, so that the work which it can cause is bounded. */
  finder(): Lookup {
    const lookups = new Map<string, Lookup | undefined>();
    return (frame) => {
      if (!lookups.has(frame.file) && lookups.size < MAX_FILES_A_REPORT)
        lookups.set(
          frame.file,
          attempt(() => this.#lookupFor(frame.file), undefined),
        );
      return attempt(() => lookups.get(frame.file)?.(frame), undefined);
    };
  }

  /** The directory may be served under any prefix, so each end of the URL's path is tried, the longest first. */
  #lookupFor(url: string): Lookup | undefined {
    const parts = decodeURIComponent(new URL(url).pathname).split('/').slice(-MAX_FOLDERS);
    const { join, dirname } = builtin('node:path');
    for (const index of parts.keys()) {
      const built = join(this.#directory, ...parts.slice(index));
      const path =
        this.#inside(`${built}.map`) ?? this.#inside(join(dirname(built), this.#mapNamedIn(built)));
      if (path?.endsWith('.map')) return this.#load(path);
    }
    return undefined;
  }

  /** The real path of a file, unless it or a link on the way leads out of the directory. */
  #inside(path: string): string | undefined {
    const fs = builtin('node:fs');
    const { sep } = builtin('node:path');
    if (!path.startsWith(this.#directory + sep) || !fs.existsSync(path)) return undefined;
    const real = fs.realpathSync(path);
    return real.startsWith(fs.realpathSync(this.#directory) + sep) && fs.statSync(real).isFile()
      ? real
      : undefined;
  }

  /** Turbopack gives a map another name than its script's, whose last line has it. */
  #mapNamedIn(script: string): string {
    const path = /\.[cm]?js$/.test(script) && this.#inside(script);
    if (!path) return '';
    const fs = builtin('node:fs');
    const end = new Uint8Array(512);
    const file = fs.openSync(path, 'r');
    try {
      const length = fs.readSync(file, end, 0, end.length, Math.max(0, fs.fstatSync(file).size - end.length));
      return decodeURIComponent(
        /sourceMappingURL=(\S+\.map)\s*$/.exec(toText(end.subarray(0, length)))?.[1] ?? '',
      );
    } finally {
      fs.closeSync(file);
    }
  }

  #load(path: string): Lookup | undefined {
    const fs = builtin('node:fs');
    const { size, mtimeMs } = fs.statSync(path);
    if (size > MAX_BYTES) return undefined;
    const version = `${size} ${mtimeMs}`;
    let map = this.#kept.get(path);
    if (map?.version !== version) {
      const text = fs.readFileSync(path, 'utf8');
      map = { version, size, lookup: attempt(() => lookupIn(JSON.parse(text)), undefined) };
    }
    this.#kept.delete(path);
    this.#kept.set(path, map);
    let total = 0;
    for (const [each, { size }] of [...this.#kept].reverse()) {
      total += size;
      if (total > MAX_BYTES) this.#kept.delete(each);
    }
    return map.lookup;
  }
}

function lookupIn(payload: Payload): Lookup {
  const map = new (builtin('node:module').SourceMap)(payload as never);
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

/** `src/cart.ts`, from `../../src/cart.ts`, `webpack://shop/./src/cart.ts` or `turbopack:///[project]/src/cart.ts`. */
function pathOf(source: string): string {
  return source.replace(/^file:\/\/|^[\w-]+:\/\/[^/]*\/(?:\[project\]\/)?/, '').replace(/^(?:\.\.?\/)+/, '');
}

/** A stack with all the frames mapped that can be, and the code around the first few that are the program's own. */
export function mapStack(stack: string, find: Lookup | undefined): { stack: string; sources: Sources } {
  const lines = stack.split('\n');
  const originals = lines.map((line) => {
    const frame = parseFrame(line);
    return frame && find?.(frame);
  });
  const sources: Sources = {};
  for (const [index, original] of originals.entries()) {
    if (!original) continue;
    const { frame, text } = original;
    const place = `${frame.file}:${frame.line}`;
    // A built name changes with each build. The real one stands where the program's own code makes the call.
    const caller = originals[index + 1];
    const name = caller && isInApp(caller.frame) && caller.name;
    lines[index] = `    at ${name ? `${name} (${place}:${frame.column})` : `${place}:${frame.column}`}`;
    const isWanted = text && isInApp(frame) && Object.keys(sources).length < SOURCES_A_STACK;
    const excerpt = isWanted && excerptOf(linesIn(text), frame);
    if (excerpt) sources[place] = cleanExcerpt(excerpt);
  }
  return { stack: lines.join('\n'), sources };
}
