import { byteLength } from '../../internal/engine.js';
import { createOwner, hasEnded, LEASE_MS, NO_OWNER, sha256Prefix } from '../../internal/file-owner.js';
import { fs } from '../../internal/files.js';
import { safeCall } from '../../internal/safe-access.js';
import type { SharedDirectory } from '../../internal/shared-directory.js';
import type { Steps } from '../../internal/time.js';
import type { Deployment } from '../options.js';
import {
  type Content,
  decode,
  encode,
  formatName,
  heartbeatName,
  heartbeatOwner,
  parseName,
  type SpoolFile,
} from './format.js';

const BLOCK_BYTES = 4096;

/** Estimates the disk space that a file uses, by rounding its size up to whole 4 KiB blocks. */
export function sizeOnDisk(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

/** The result of scanning a directory for the files that hold one handler's unsent reports. */
interface ScanResult {
  /** The report files that no running process owns, oldest first. */
  abandoned: Iterable<SpoolFile>;
  /** The disk space, in bytes, of the report files that other running processes own. */
  othersBytes: number;
}

/**
 * Reads and writes one handler's unsent reports in a directory that other processes may share.
 *
 * Each file name includes the ID of the process that owns the file. A process takes over a file by renaming
 * it. A rename is atomic, so if several processes try at the same time, only one succeeds.
 */
export class Spool {
  readonly #directory: SharedDirectory;
  readonly #destination: string;
  readonly #owner = createOwner();
  #saved = 0;

  constructor(directory: SharedDirectory, destination: string) {
    this.#directory = directory;
    this.#destination = sha256Prefix(destination, 16);
  }

  /** Writes a report to a new file. Throws if the write fails, for example because the disk is full. */
  save(reportJson: string, deployment: Deployment | undefined): SpoolFile {
    const content = encode(reportJson, deployment);
    const file: SpoolFile = {
      destination: this.#destination,
      savedAt: Date.now(),
      serial: (this.#saved++).toString(36).padStart(6, '0') + this.#owner.slice(-8),
      bytes: byteLength(content),
      owner: this.#owner,
    };
    // The write does not need to be atomic. Other processes do not read the file while this process is
    // running, and a partly written file is detected later because it is not valid JSON.
    this.#directory.write(formatName(file), content);
    return file;
  }

  /**
   * Reads a report file. Returns `'corrupt'` if it is corrupt, `'unsupported'` if its format version is
   * unknown, and `'missing'` if it does not exist. Throws on other read errors, such as a lack of file
   * descriptors.
   */
  read(file: SpoolFile): Content | 'corrupt' | 'unsupported' | 'missing' {
    try {
      return decode(fs.readFileSync(this.#directory.pathOf(formatName(file)), 'utf8'));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return 'missing';
      throw error;
    }
  }

  /** Returns `true` if the file still exists. It may have been deleted, or taken over by another process. */
  has(file: SpoolFile): boolean {
    return this.#directory.has(formatName(file));
  }

  /**
   * Returns `true` if this object saved the report file, and `false` if another process or handler left it on
   * disk.
   */
  isOwn(file: SpoolFile): boolean {
    return file.serial.endsWith(this.#owner.slice(-8));
  }

  /**
   * Deletes the file. Returns `false` if that failed, for example because another process deleted it first.
   */
  remove(file: SpoolFile): boolean {
    return this.#directory.remove(formatName(file));
  }

  /** Tries to take ownership of the file by renaming it. Returns `true` on success. */
  claim(file: SpoolFile): boolean {
    return this.#transfer(file, this.#owner);
  }

  /**
   * Gives up ownership, so that another process can send the file. Returns `false` if the file is missing.
   */
  release(file: SpoolFile): boolean {
    return file.owner === NO_OWNER || this.#transfer(file, NO_OWNER) || this.has(file);
  }

  /**
   * Rewrites the file that shows this process is still running, or deletes it if `isHolding` is `false` (the
   * process holds no unsent reports). Processes in other containers need it because they cannot look up our
   * PID.
   */
  heartbeat(isHolding: boolean): void {
    const name = heartbeatName(this.#destination, this.#owner);
    if (isHolding) safeCall(() => this.#directory.write(name, '\n', 'w'));
    else this.#directory.remove(name);
  }

  /**
   * Scans the directory for report files that stopped processes left behind, and adds up the size of those
   * that belong to other running processes. Also deletes the `.alive` files with which the stopped processes
   * showed that they were running.
   */
  *scan(): Steps<ScanResult> {
    const states = new Map<string, OwnerState>([[NO_OWNER, 'ended']]);
    // A process shows that it is running by rewriting an `.alive` file, but a new process may not have
    // written one yet. So a report file that was recently written or renamed does not count as abandoned.
    const isAbandoned = (owner: string, name: string): boolean => {
      const state = states.get(owner) ?? this.#stateOf(owner);
      states.set(owner, state);
      return state === 'ended' || (state === 'silent' && !this.#isRecent(name));
    };
    const byTime = new Map<number, SpoolFile[]>();
    let othersBytes = 0;
    for (const name of this.#directory.files()) {
      yield;
      if (name.includes(this.#owner)) continue;
      const heartbeatOf = heartbeatOwner(name, this.#destination);
      if (heartbeatOf && isAbandoned(heartbeatOf, name)) this.#directory.remove(name);
      const file = parseName(name);
      if (file?.destination !== this.#destination) continue;
      if (!isAbandoned(file.owner, name)) othersBytes += sizeOnDisk(file.bytes);
      else if (!byTime.get(file.savedAt)?.push(file)) byTime.set(file.savedAt, [file]);
    }
    return { abandoned: oldestFirst(byTime), othersBytes };
  }

  #stateOf(owner: string): OwnerState {
    if (hasEnded(owner, this.#owner)) return 'ended';
    const heartbeat = heartbeatName(this.#destination, owner);
    return this.#isRecent(heartbeat) || this.#isRecent(heartbeat.slice(1)) ? 'beating' : 'silent';
  }

  #isRecent(name: string): boolean {
    return Date.now() - this.#directory.changedAt(name) < LEASE_MS;
  }

  #transfer(file: SpoolFile, owner: string): boolean {
    const changes = { owner, hasOldName: false };
    if (!this.#directory.rename(formatName(file), formatName({ ...file, ...changes }))) return false;
    Object.assign(file, changes);
    return true;
  }
}

/**
 * What is known about the process that owns a file: it has exited (`ended`), it has recently rewritten the
 * `.alive` file that shows it is running (`beating`), or it has not and may have exited (`silent`).
 */
type OwnerState = 'ended' | 'beating' | 'silent';

/**
 * Yields the files, oldest first. Only the timestamps are sorted in advance, in a typed array, because
 * sorting all the file objects of a large directory at once would block the event loop for too long.
 */
function* oldestFirst(byTime: Map<number, SpoolFile[]>): Generator<SpoolFile> {
  for (const time of Float64Array.from(byTime.keys()).sort()) {
    yield* byTime.get(time)?.sort((a, b) => (a.serial < b.serial ? -1 : 1)) ?? [];
  }
}
