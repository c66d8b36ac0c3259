import type { Dirent } from 'node:fs';
import { fs } from './files.js';
import { builtin, process } from './runtime.js';
import { safeCall } from './safe-access.js';

const PRIVATE_FILE = 0o600;
const PRIVATE_DIRECTORY = 0o700;
const MAX_LISTED = 2000;

/** A private directory that several processes share. Any of them may take or delete a file at any moment. */
export class SharedDirectory {
  readonly #path: string;

  constructor(location: string) {
    // This fails only if the working directory has been deleted, and then a relative path leads nowhere anyway.
    this.#path = safeCall(() => builtin('node:path').resolve(location), location);
  }

  pathOf(name: string): string {
    return builtin('node:path').join(this.#path, name);
  }

  /** Makes sure that it exists, is private and takes files. It throws if that cannot be. */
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

  /** The names of its files, read as they are asked for. */
  *files(): Generator<string> {
    try {
      for (const entry of this.#entries()) if (entry.isFile()) yield entry.name;
    } catch {
      // What cannot be listed now is found at the next look.
    }
  }

  has(name: string): boolean {
    return fs.existsSync(this.pathOf(name));
  }

  /** In milliseconds since 1970, or `NaN` if the file is gone. */
  changedAt(name: string): number {
    return safeCall(() => fs.statSync(this.pathOf(name)).ctimeMs, Number.NaN);
  }

  /** Makes the directory again if it has been deleted. If it throws, no part of a new (`wx`) file is left. */
  write(name: string, content: string | Uint8Array, flag: 'wx' | 'w' = 'wx'): void {
    const write = (): void => fs.writeFileSync(this.pathOf(name), content, { mode: PRIVATE_FILE, flag });
    try {
      write();
    } catch (failure) {
      if (flag === 'wx') this.remove(name);
      if (fs.existsSync(this.#path)) throw failure;
      createDirectory(this.#path);
      write();
    }
  }

  /** Tells whether it was this call that renamed the file. Of several rivals, only one can win. */
  rename(from: string, to: string): boolean {
    return safeCall(() => fs.renameSync(this.pathOf(from), this.pathOf(to)), false) !== false;
  }

  /** Tells whether it was this call that removed the file. */
  remove(name: string): boolean {
    return safeCall(() => fs.unlinkSync(this.pathOf(name)), false) !== false;
  }

  /** One that holds other things, such as /tmp, is not ours to lock. Nor is one too full to look through at once. */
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

/** With its parents. Node's own recursive `mkdir` never returns for a path under /proc. */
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
