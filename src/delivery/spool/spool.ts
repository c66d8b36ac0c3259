import { attempt } from '../../errors/probe.js';
import { byteLength } from '../../platform/bytes.js';
import { fs, path } from '../../platform/disk.js';
import type { Deployment } from '../options.js';
import { createDirectory, filesIn, PRIVATE_FILE } from './directory.js';
import {
  type Content,
  decode,
  encode,
  type FileName,
  formatName,
  hash,
  heartbeatName,
  NOBODY,
} from './format.js';
import { createOwner, LEASE_MS } from './owner.js';

export type SpoolFile = FileName;

const BLOCK_BYTES = 4096;

/** The room that a file takes on disk. */
export function footprint(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

/**
 * One backend's files in a directory that others may share. A file's name ends with its owner, so
 * taking one over is a rename, which only one of several rivals can win.
 */
export class Spool {
  readonly #directory: string;
  readonly destination: string;
  readonly owner: string = createOwner();
  #saved = 0;

  constructor(directory: string, destination: string) {
    this.#directory = directory;
    this.destination = hash(destination, 16);
  }

  /** Throws if the disk does not take it. */
  save(reportJson: string, deployment: Deployment | undefined): SpoolFile {
    const content = encode(reportJson, deployment);
    const file: SpoolFile = {
      destination: this.destination,
      savedAt: Date.now(),
      serial: (this.#saved++).toString(36).padStart(6, '0') + this.owner.slice(-8),
      bytes: byteLength(content),
      owner: this.owner,
    };
    // No temporary file is needed: nobody reads this one while we live, and a torn one does not parse.
    const write = (): void =>
      fs.writeFileSync(this.#pathOf(file), content, { mode: PRIVATE_FILE, flag: 'wx' });
    try {
      write();
    } catch (error) {
      this.remove(file);
      if (fs.existsSync(this.#directory)) throw error;
      createDirectory(this.#directory);
      write();
    }
    return file;
  }

  /** Throws if the file is there but cannot be read just now, for want of descriptors, say. */
  read(file: SpoolFile): Content | 'torn' | 'foreign' | 'gone' {
    try {
      return decode(fs.readFileSync(this.#pathOf(file), 'utf8'));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return 'gone';
      throw error;
    }
  }

  /** Somebody may have cleaned the directory, or taken the file over. */
  has(file: SpoolFile): boolean {
    return fs.existsSync(this.#pathOf(file));
  }

  /** Whether it was this very spool that saved the file. */
  isOwn(file: SpoolFile): boolean {
    return file.serial.endsWith(this.owner.slice(-8));
  }

  /** Tells whether it was this call that removed the file. */
  remove(file: SpoolFile): boolean {
    return this.unlink(formatName(file));
  }

  /** Leaves a file to whoever comes next, and tells whether it is still there. */
  release(file: SpoolFile): boolean {
    return file.owner === NOBODY || this.#transfer(file, NOBODY) || this.has(file);
  }

  /** Shows, to those who cannot see our process, whether we still hold files. */
  heartbeat(holding: boolean): void {
    const name = heartbeatName(this.destination, this.owner);
    if (!holding) this.unlink(name);
    else
      attempt(
        () => fs.writeFileSync(path.join(this.#directory, name), '\n', { mode: PRIVATE_FILE }),
        undefined,
      );
  }

  names(): Iterable<string> {
    return filesIn(this.#directory);
  }

  /** Tells whether the file is ours now. */
  take(file: SpoolFile): boolean {
    return this.#transfer(file, this.owner);
  }

  isRecent(name: string): boolean {
    return attempt(
      () => Date.now() - fs.statSync(path.join(this.#directory, name)).ctimeMs < LEASE_MS,
      false,
    );
  }

  #transfer(file: SpoolFile, owner: string): boolean {
    return attempt(() => {
      fs.renameSync(this.#pathOf(file), this.#pathOf({ ...file, owner }));
      file.owner = owner;
      return true;
    }, false);
  }

  unlink(name: string): boolean {
    return attempt(() => {
      fs.unlinkSync(path.join(this.#directory, name));
      return true;
    }, false);
  }

  #pathOf(file: SpoolFile): string {
    return path.join(this.#directory, formatName(file));
  }
}
