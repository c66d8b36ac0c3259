// Reads source files as lists of lines, and caches them.
import { readLoadedSource } from '../internal/loaded-source.js';
import { detachString } from '../internal/memoize.js';

const MAX_CACHED_FILES = 200;
const MAX_CACHED_LENGTH = 16 * 1024 * 1024;

/** The source files that were read, and their total length in characters. It is emptied when it is full. */
const cache = { files: /* @__PURE__ */ new Map<string, readonly string[]>(), length: 0 };

/**
 * Returns the lines of a source file as the process loaded it, or no lines if it cannot be read. Only
 * JavaScript and TypeScript files are read, because the path comes from a stack trace, and an attacker could
 * forge one to expose other files. Throws if the file is temporarily unreadable.
 */
export function sourceLinesOf(file: string): readonly string[] {
  const cached = cache.files.get(file);
  if (cached) return cached;
  const text = /\.[cm]?[jt]sx?$/.test(file) ? readLoadedSource(file) : undefined;
  const lines = text === undefined ? [] : splitSourceLines(text);
  const length = file.length + (text?.length ?? 0);
  if (cache.files.size >= MAX_CACHED_FILES || cache.length + length > MAX_CACHED_LENGTH) {
    cache.files.clear();
    cache.length = 0;
  }
  cache.files.set(detachString(file), lines);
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
