// The file system, where there is one, and the descriptors that a process can run out of.

import { builtin, isNodeItself, onNode, process } from './runtime.js';
import { safeCall } from './safe-access.js';

/** It is `undefined` unless `onNode`. */
export const fs: typeof import('node:fs') = /* @__PURE__ */ builtin('node:fs');

/**
 * The text of a file. Gives `undefined` unless the path is absolute, and the file readable and small enough.
 * It throws only if a later try may do better.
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

/** A path without the working directory, if it lies in that. */
export function shortPath(path: string): string {
  const directory = workingDirectory();
  const root = directory && directory + builtin('node:path').sep;
  return root && path.startsWith(root) ? path.slice(root.length) : path;
}

/** The path of a `file:` URL. It throws if the URL is malformed. */
export function pathOfUrl(url: string): string {
  return onNode ? builtin('node:url').fileURLToPath(url) : decodeURIComponent(new URL(url).pathname);
}

/** The working directory, or `''` where there is none or it has been deleted. */
export function workingDirectory(): string {
  return onNode ? safeCall(() => process.cwd(), '') : '';
}

let lastKnown = '';

/** The working directory, or what it last was: a deploy may delete it under a running process. */
export function projectRoot(): string {
  lastKnown = workingDirectory() || lastKnown;
  return lastKnown;
}

const EXHAUSTION_CODES: unknown[] = ['EMFILE', 'ENFILE', 'ENOMEM', 'ENOBUFS'];

/** Whether a system call failed for want of something that may soon be free again. */
export function isResourceExhausted(failure: unknown): boolean {
  return EXHAUSTION_CODES.includes((failure as NodeJS.ErrnoException | undefined)?.code);
}

/** Takes up to `count` descriptors, and returns a function that frees them. */
export function reserveDescriptors(count: number): () => void {
  const fs = builtin('node:fs');
  const reserved: number[] = [];
  try {
    // Deno would ask the user for permission.
    while (isNodeItself && reserved.length < count) reserved.push(fs.openSync('/dev/null', 'r'));
  } catch {
    // The process keeps as many as it could open.
  }
  return () => {
    for (const descriptor of reserved.splice(0)) fs.closeSync(descriptor);
  };
}
