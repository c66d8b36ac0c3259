// Finds the source maps for the application's code when Node runs with `--enable-source-maps`.
import type { SourceMap } from 'node:module';
import { readSmallFile } from './files.js';
import { builtin, isNodeItself, process } from './runtime.js';

const MAX_BYTES = 64 * 1024 * 1024;

export function areSourceMapsEnabled(): boolean {
  return isNodeItself && process.sourceMapsEnabled;
}

/**
 * Returns the source map of a compiled file, from Node's cache or from the `.map` file next to it.
 *
 * Node's own source map support is not enough in two cases. Next.js replaces the stack trace formatter in
 * which Node applies the maps. SvelteKit compiles the code twice, and Node applies only one map. The files
 * from SvelteKit's first pass are never loaded, so their maps have to be read from disk.
 */
export function sourceMapOf(file: string): SourceMap | undefined {
  const { findSourceMap, SourceMap } = builtin('node:module');
  const loaded = findSourceMap(file);
  if (loaded) return loaded;
  const text = /\.[cm]?js$/.test(file) ? readSmallFile(`${file}.map`, MAX_BYTES) : undefined;
  return text === undefined ? undefined : new SourceMap(JSON.parse(text));
}

/** Returns true if the given line and column exist in the file on disk, or if the file cannot be read. */
export function hasPosition(file: string, line: number, column: number): boolean {
  const text = readSmallFile(file, MAX_BYTES);
  return text === undefined || (text.split('\n', line)[line - 1]?.length ?? 0) >= column;
}

/**
 * Returns the absolute path of an original source file. `source` is the file's name in the source map of the
 * compiled file `built`. If `source` has a bundler's URL scheme such as `webpack://`, this function resolves
 * `path` (the same name without the scheme) against the working directory.
 */
export function resolveSourcePath(built: string, source: string, path: string): string {
  const { fileURLToPath, pathToFileURL } = builtin('node:url');
  const url = new URL(source, pathToFileURL(built));
  return url.protocol === 'file:' ? fileURLToPath(url) : builtin('node:path').resolve(path);
}
