import type { Dirent } from 'node:fs';
import { fs } from './files.js';
import { builtin, process } from './runtime.js';
import { safeCall, safeGet } from './safe-access.js';

const PRIVATE_FILE = 0o600;
const PRIVATE_DIRECTORY = 0o700;
const MAX_LISTED = 2000;

/**
 * A directory that several processes of the same user share, for example to store unsent reports. Another
 * process may rename or delete any file in it at any time.
 */
export class SharedDirectory {
  readonly #path: string;

  constructor(location: string) {
    // `resolve` only throws if the working directory has been deleted. A relative path is unusable in that
    // case anyway, so it is kept unchanged.
    this.#path = safeCall(() => builtin('node:path').resolve(location), location);
  }

  pathOf(name: string): string {
    return builtin('node:path').join(this.#path, name);
  }

  /**
   * Creates the directory if needed, and throws if files cannot be written to it. If the current user owns
   * the directory and only errhub uses it, this method also removes the permissions of other users.
   */
  prepare(): void {
    createDirectory(this.#path);
    const { uid, mode } = fs.statSync(this.#path);
    if (uid === process.getuid?.() && (mode & 0o777) !== PRIVATE_DIRECTORY && this.#hasOnlyErrhubFiles()) {
      fs.chmodSync(this.#path, PRIVATE_DIRECTORY);
    }
    const probe = `.errhub-probe-${crypto.randomUUID()}`;
    this.write(probe, '');
    this.remove(probe);
  }

  /** Yields the names of the files in the directory. The directory is read lazily. */
  *files(): Generator<string> {
    try {
      for (const entry of this.#entries()) if (entry.isFile()) yield entry.name;
    } catch {
      // Ignore the error. The next scan of the directory will find the remaining files.
    }
  }

  has(name: string): boolean {
    return fs.existsSync(this.pathOf(name));
  }

  /** Returns the file's `ctime` in milliseconds since 1970, or `NaN` if the file does not exist. */
  changedAt(name: string): number {
    return safeCall(() => fs.statSync(this.pathOf(name)).ctimeMs, Number.NaN);
  }

  /**
   * Writes a file, and recreates the directory if it has been deleted. With the `wx` flag, a failed write
   * removes the partly written file.
   */
  write(name: string, content: string | Uint8Array, flag: 'wx' | 'w' = 'wx'): void {
    const write = (): void => fs.writeFileSync(this.pathOf(name), content, { mode: PRIVATE_FILE, flag });
    try {
      write();
    } catch (failure) {
      if (flag === 'wx' && safeGet(failure, 'code') !== 'EEXIST') this.remove(name);
      if (fs.existsSync(this.#path)) throw failure;
      createDirectory(this.#path);
      write();
    }
  }

  /**
   * Renames a file and returns true on success. If several processes try to rename the same file, only one of
   * them succeeds.
   */
  rename(from: string, to: string): boolean {
    return safeCall(() => fs.renameSync(this.pathOf(from), this.pathOf(to)), false) !== false;
  }

  /** Deletes a file. Returns false if that fails, for example because another process deleted it first. */
  remove(name: string): boolean {
    return safeCall(() => fs.unlinkSync(this.pathOf(name)), false) !== false;
  }

  /**
   * Returns true if the directory contains only errhub's files. errhub must not change the permissions of a
   * directory that has other uses, such as /tmp. Also returns false if there are too many files to check.
   */
  #hasOnlyErrhubFiles(): boolean {
    let count = 0;
    for (const { name } of this.#entries()) {
      if (!/^\.?errhub-/.test(name) || ++count === MAX_LISTED) return false;
    }
    return true;
  }

  *#entries(): Generator<Dirent> {
    const listing = fs.opendirSync(this.#path, { bufferSize: 256 });
    try {
      for (let entry = listing.readSync(); entry; entry = listing.readSync()) yield entry;
    } finally {
      listing.closeSync();
    }
  }
}

/**
 * Creates a directory and its missing parents. Node's `mkdirSync` with `recursive: true` is not used, because
 * it hangs forever for a path under /proc.
 */
function createDirectory(directory: string): void {
  if (fs.existsSync(directory)) return;
  const parent = builtin('node:path').dirname(directory);
  if (parent !== directory) createDirectory(parent);
  try {
    fs.mkdirSync(directory, PRIVATE_DIRECTORY);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}
