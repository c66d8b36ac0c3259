// Helpers for reading files, working with paths and reserving file descriptors.

import { builtin, isNodeItself, onNode, process } from './runtime.js';
import { safeCall } from './safe-access.js';

/** The `node:fs` module. Check `onNode` before using it, because it can be `undefined` on other runtimes. */
export const fs: typeof import('node:fs') = /* @__PURE__ */ builtin('node:fs');

/**
 * Returns the text of a file, or `undefined` if the path is relative, the file cannot be read or it is larger
 * than `maxBytes`. Throws only for temporary failures such as EMFILE, where a retry may succeed.
 */
export function readSmallFile(path: string, maxBytes: number): string | undefined {
  if (!onNode || !builtin('node:path').isAbsolute(path)) return undefined;
  try {
    const stats = fs.statSync(path);
    return stats.isFile() && stats.size <= maxBytes ? fs.readFileSync(path, 'utf8') : undefined;
  } catch (failure) {
    if (isResourceExhausted(failure)) throw failure;
    return undefined;
  }
}

/** Returns `path` relative to the working directory. A path outside that directory is returned unchanged. */
export function shortPath(path: string): string {
  const directory = workingDirectory();
  const root = directory && directory + builtin('node:path').sep;
  return root && path.startsWith(root) ? path.slice(root.length) : path;
}

/** Converts a `file:` URL to a path. Throws if the URL is malformed. */
export function pathOfUrl(url: string): string {
  return onNode ? builtin('node:url').fileURLToPath(url) : decodeURIComponent(new URL(url).pathname);
}

/** Returns the working directory, or `''` if the runtime has none or the directory has been deleted. */
export function workingDirectory(): string {
  return onNode ? safeCall(() => process.cwd(), '') : '';
}

let lastKnown = '';

/**
 * Returns the working directory. If it has been deleted, which a deployment can do while the process is
 * running, this function returns the last known value.
 */
export function projectRoot(): string {
  lastKnown = workingDirectory() || lastKnown;
  return lastKnown;
}

const EXHAUSTION_CODES: unknown[] = ['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS'];

/** Returns true if a system call failed because file descriptors or memory ran out. A retry may succeed. */
export function isResourceExhausted(failure: unknown): boolean {
  return EXHAUSTION_CODES.includes((failure as NodeJS.ErrnoException | undefined)?.code);
}

/** Reserves up to `count` file descriptors by opening /dev/null. Returns a function that releases them. */
export function reserveDescriptors(count: number): () => void {
  const reserved: number[] = [];
  try {
    // This is done on Node.js only. Deno would prompt the user for permission to open the file.
    while (isNodeItself && reserved.length < count) reserved.push(fs.openSync('/dev/null', 'r'));
  } catch {
    // If a file cannot be opened, keep the descriptors that were reserved so far.
  }
  return () => {
    for (const descriptor of reserved.splice(0)) fs.closeSync(descriptor);
  };
}
