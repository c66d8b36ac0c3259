// Finds and caches the source maps for browser stack frames. A script's URL is resolved to a `.map` file in
// the build directory on the server.

import { fs } from '../internal/files.js';
import { detachString } from '../internal/memoize.js';
import { builtin } from '../internal/runtime.js';
import { safeCall } from '../internal/safe-access.js';
import type { FrameMapper } from '../report/source-maps.js';
import { parseSourceMap } from './source-map.js';

/** What was found in one file: a source map, or the name of the map that a script refers to. */
interface Loaded {
  lookup?: FrameMapper | undefined;
  mapName?: string;
}

const MAX_FILE_BYTES = 64 * 1024 * 1024;
/**
 * The maximum total file size of the cached source maps. A loaded map takes about its file size in memory.
 */
const MAX_CACHE_BYTES = 128 * 1024 * 1024;
/**
 * Only this many frames of a report get their source code, because searching it for function names is slow.
 */
const MAX_FRAMES_WITH_SOURCE = 100;
const MAX_FILES_PER_REPORT = 32;
const MAX_PATH_SEGMENTS = 12;

export class SourceMapDirectory {
  readonly #directory: string;
  /** The parsed source maps by file path, ordered from the least to the most recently used. */
  readonly #cache = new Map<string, Loaded & { version: string; size: number }>();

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
    let frames = 0;
    return (frame) => {
      const { file } = frame;
      const mayLoad = !lookups.has(file) && lookups.size < MAX_FILES_PER_REPORT;
      const lookup = mayLoad ? safeCall(() => this.#lookupFor(file)) : lookups.get(file);
      if (mayLoad) lookups.set(file, lookup);
      const mapped = safeCall(() => lookup?.(frame));
      return mapped && ++frames > MAX_FRAMES_WITH_SOURCE ? { ...mapped, lines: undefined } : mapped;
    };
  }

  /**
   * Finds and loads the source map for a script URL. The build directory may be served under any URL prefix,
   * so each suffix of the path is tried, longest first. For `/assets/app.js`, that means `assets/app.js.map`
   * and then `app.js.map`. If there is no such file, the script's `sourceMappingURL` comment is used, which
   * Turbopack's output needs.
   */
  #lookupFor(url: string): FrameMapper | undefined {
    const parts = decodeURIComponent(new URL(url).pathname).split('/').slice(-MAX_PATH_SEGMENTS);
    const { join, dirname } = builtin('node:path');
    for (const index of parts.keys()) {
      const script = join(this.#directory, ...parts.slice(index));
      const path =
        this.#resolveInside(`${script}.map`) ??
        (/\.[cm]?js$/.test(script) ? this.#resolveInside(script) : undefined);
      const { lookup, mapName } = path ? this.#load(path) : {};
      const named = mapName?.endsWith('.map') && this.#resolveInside(join(dirname(script), mapName));
      if (lookup || named) return named ? this.#load(named).lookup : lookup;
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

  #load(path: string): Loaded {
    const { size, mtimeMs } = fs.statSync(path);
    if (size > MAX_FILE_BYTES) return {};
    const version = `${size} ${mtimeMs}`;
    let entry = this.#cache.get(path);
    if (entry?.version !== version) {
      const text = fs.readFileSync(path, 'utf8');
      const parse = (): Loaded =>
        path.endsWith('.map') ? { lookup: parseSourceMap(text) } : mapOfScript(text);
      const loaded = safeCall(parse) ?? {};
      entry = { ...loaded, version, size: loaded.lookup ? size : path.length };
    }
    this.#cache.delete(path);
    this.#cache.set(path, entry);
    let total = 0;
    for (const [each, { size }] of [...this.#cache].reverse()) {
      total += size;
      if (total > MAX_CACHE_BYTES) this.#cache.delete(each);
    }
    return entry;
  }
}

/**
 * Reads the `sourceMappingURL` comment at the end of a script. It has the name of a file, or the map as a
 * data URL.
 */
function mapOfScript(script: string): Loaded {
  const end = script.slice(Math.max(0, script.lastIndexOf('sourceMappingURL=') - 4));
  const [, url = ''] = /^\/[/*][#@] sourceMappingURL=(\S+)/.exec(end) ?? [];
  if (!url.startsWith('data:')) return { mapName: detachString(decodeURIComponent(url.replace(/\?.*/, ''))) };
  const [type, data] = [url.slice(0, url.indexOf(',')), url.slice(url.indexOf(',') + 1)];
  const isBase64 = type.endsWith(';base64');
  const json = isBase64
    ? builtin('node:buffer').Buffer.from(data, 'base64').toString()
    : decodeURIComponent(data);
  return { lookup: parseSourceMap(json) };
}
