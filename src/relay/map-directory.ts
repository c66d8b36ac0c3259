// Finds and caches the source maps for browser stack frames. A script's URL is resolved to a `.map` file in
// the build directory on the server.

import { toText } from '../internal/engine.js';
import { fs } from '../internal/files.js';
import { builtin } from '../internal/runtime.js';
import { safeCall } from '../internal/safe-access.js';
import { createFrameMapper, type FrameMapper, withoutScheme } from '../report/source-maps.js';

/**
 * The maximum total file size of the cached source maps. A single map that is larger than this is not read.
 */
const MAX_CACHE_BYTES = 64 * 1024 * 1024;
const MAX_FILES_PER_REPORT = 32;
const MAX_PATH_SEGMENTS = 12;

export class SourceMapDirectory {
  readonly #directory: string;
  /** The parsed source maps by file path, ordered from the least to the most recently used. */
  readonly #cache = new Map<string, { version: string; size: number; lookup: FrameMapper | undefined }>();

  constructor(directory: string) {
    this.#directory = builtin('node:path').resolve(directory);
  }

  /**
   * Returns a function that maps a stack frame to its original source position. Create a new one for each
   * report: it looks up at most `MAX_FILES_PER_REPORT` scripts, which limits the work that an untrusted
   * report can cause.
   */
  createMapper(): FrameMapper {
    const lookups = new Map<string, FrameMapper | undefined>();
    return (frame) => {
      if (!lookups.has(frame.file) && lookups.size < MAX_FILES_PER_REPORT)
        lookups.set(
          frame.file,
          safeCall(() => this.#lookupFor(frame.file)),
        );
      return safeCall(() => lookups.get(frame.file)?.(frame));
    };
  }

  /**
   * Finds and loads the source map for a script URL. The build directory may be served under any URL prefix,
   * so each suffix of the path is tried, longest first. For `/assets/app.js`, that means `assets/app.js.map`
   * and then `app.js.map`.
   */
  #lookupFor(url: string): FrameMapper | undefined {
    const parts = decodeURIComponent(new URL(url).pathname).split('/').slice(-MAX_PATH_SEGMENTS);
    const { join, dirname } = builtin('node:path');
    for (const index of parts.keys()) {
      const script = join(this.#directory, ...parts.slice(index));
      const path =
        this.#resolveInside(`${script}.map`) ??
        this.#resolveInside(join(dirname(script), this.#mapNamedIn(script)));
      if (path?.endsWith('.map')) return this.#load(path);
    }
    return undefined;
  }

  /**
   * Returns the real path of a file inside the source map directory. Returns `undefined` if the file does not
   * exist, or if the path or a symbolic link in it leads outside the directory.
   */
  #resolveInside(path: string): string | undefined {
    const { sep } = builtin('node:path');
    if (!path.startsWith(this.#directory + sep) || !fs.existsSync(path)) return undefined;
    const real = fs.realpathSync(path);
    return real.startsWith(fs.realpathSync(this.#directory) + sep) && fs.statSync(real).isFile()
      ? real
      : undefined;
  }

  /**
   * Returns the file name in the `sourceMappingURL` comment at the end of a script, or `''` if there is none.
   * This is needed for Turbopack, which does not name a source map after its script.
   */
  #mapNamedIn(script: string): string {
    const path = /\.[cm]?js$/.test(script) && this.#resolveInside(script);
    if (!path) return '';
    const tail = new Uint8Array(512);
    const file = fs.openSync(path, 'r');
    try {
      const length = fs.readSync(
        file,
        tail,
        0,
        tail.length,
        Math.max(0, fs.fstatSync(file).size - tail.length),
      );
      return decodeURIComponent(
        /sourceMappingURL=(\S+\.map)\s*$/.exec(toText(tail.subarray(0, length)))?.[1] ?? '',
      );
    } finally {
      fs.closeSync(file);
    }
  }

  #load(path: string): FrameMapper | undefined {
    const { size, mtimeMs } = fs.statSync(path);
    if (size > MAX_CACHE_BYTES) return undefined;
    const version = `${size} ${mtimeMs}`;
    let map = this.#cache.get(path);
    if (map?.version !== version) {
      const { SourceMap } = builtin('node:module');
      const text = fs.readFileSync(path, 'utf8');
      map = {
        version,
        size,
        lookup: safeCall(() => createFrameMapper(new SourceMap(JSON.parse(text)), pathOf)),
      };
    }
    this.#cache.delete(path);
    this.#cache.set(path, map);
    let total = 0;
    for (const [each, { size }] of [...this.#cache].reverse()) {
      total += size;
      if (total > MAX_CACHE_BYTES) this.#cache.delete(each);
    }
    return map.lookup;
  }
}

/** Removes the URL scheme and leading `../` from a source path: `../../src/cart.ts` becomes `src/cart.ts`. */
function pathOf(source: string): string {
  return withoutScheme(source).replace(/^(?:\.\.?\/)+/, '');
}
