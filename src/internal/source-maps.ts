// The source maps of this process's own code, under `--enable-source-maps`.
import type { SourceMap } from 'node:module';
import { readSmallFile } from './files.js';
import { builtin, isNodeItself, process } from './runtime.js';

const MAX_BYTES = 64 * 1024 * 1024;

export function areSourceMapsEnabled(): boolean {
  return isNodeItself && process.sourceMapsEnabled;
}

/**
 * The map of a built file. Node applies maps only in its own formatter, which Next replaces, and only once, whereas
 * SvelteKit builds twice. The files of its first build are never loaded, but have their maps beside them.
 */
export function mapOf(file: string): SourceMap | undefined {
  const { findSourceMap, SourceMap } = builtin('node:module');
  const loaded = findSourceMap(file);
  if (loaded) return loaded;
  const text = /\.[cm]?js$/.test(file) ? readSmallFile(`${file}.map`, MAX_BYTES) : undefined;
  return text === undefined ? undefined : new SourceMap(JSON.parse(text));
}

/** Whether a file, as it is on disk, has this place. */
export function hasPosition(file: string, line: number, column: number): boolean {
  const text = readSmallFile(file, MAX_BYTES);
  return text === undefined || (text.split('\n', line)[line - 1]?.length ?? 0) >= column;
}

/** The file that a map of `built` calls `source`. Under a bundler's scheme, `path` starts at the project. */
export function pathFrom(built: string, source: string, path: string): string {
  const { fileURLToPath, pathToFileURL } = builtin('node:url');
  const url = new URL(source, pathToFileURL(built));
  return url.protocol === 'file:' ? fileURLToPath(url) : builtin('node:path').resolve(path);
}
