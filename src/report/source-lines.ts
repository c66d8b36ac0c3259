// Reads source files as lists of lines, and caches them.
import { changeTimeOf, readLoadedSource } from '../internal/loaded-source.js';
import { detachString } from '../internal/memoize.js';

const MAX_CACHED_FILES = 200;
const MAX_CACHED_LENGTH = 16 * 1024 * 1024;
const CHECK_INTERVAL_MS = 1000;

interface CachedFile {
  lines: readonly string[];
  /** When the file last changed on disk. It is `undefined` for a missing file and for a dependency. */
  changedAt: number | undefined;
}

/** The source files that were read, and their total length in characters. It is emptied when it is full. */
const cache = { files: /* @__PURE__ */ new Map<string, CachedFile>(), length: 0 };
let checkedAt = 0;

/** Increases when a source file changes. Results that were derived from an earlier version are out of date. */
export let sourceVersion = 0;

/**
 * Empties the cache if one of its files has changed, because a development server or a plugin loader may
 * have loaded the file again. It checks at most once a second.
 */
export function forgetChangedSources(): void {
  const now = Date.now();
  if (Math.abs(now - checkedAt) < CHECK_INTERVAL_MS) return;
  checkedAt = now;
  for (const [file, { changedAt }] of cache.files) {
    if (changedAt === undefined || (changeTimeOf(file) ?? changedAt) === changedAt) continue;
    clearCache();
    sourceVersion++;
    return;
  }
}

function clearCache(): void {
  cache.files.clear();
  cache.length = 0;
}

/**
 * Returns the lines of a source file as the process loaded it, or no lines if it cannot be read. Only
 * JavaScript and TypeScript files are read, because the path comes from a stack trace, and an attacker could
 * forge one to expose other files. Throws if the file is temporarily unreadable.
 */
export function sourceLinesOf(file: string): readonly string[] {
  const cached = cache.files.get(file);
  if (cached) return cached.lines;
  const text = /\.[cm]?[jt]sx?$/.test(file) ? readLoadedSource(file) : undefined;
  const lines = text === undefined ? [] : splitSourceLines(text);
  const length = file.length + (text?.length ?? 0);
  if (cache.files.size >= MAX_CACHED_FILES || cache.length + length > MAX_CACHED_LENGTH) clearCache();
  const changedAt = text === undefined || file.includes('node_modules') ? undefined : changeTimeOf(file);
  cache.files.set(detachString(file), { lines, changedAt });
  cache.length += length;
  return lines;
}

export function splitSourceLines(text: string): string[] {
  // Redacts PEM private keys before the file is split into lines. Later, a single line from the middle of a
  // key could not be recognised as a secret.
  return text
    .replace(/(?<=PRIVATE KEY-----)[^-]+(?=-----END)/g, (key) => key.replace(/[^\n]+/g, '[redacted]'))
    .split(/\r?\n/);
}
