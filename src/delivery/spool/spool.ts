import { byteLength } from '../../internal/engine.js';
import { createOwner, digest, hasEnded, LEASE_MS, NO_OWNER } from '../../internal/file-owner.js';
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

/** The room that a file takes on disk. */
export function sizeOnDisk(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

/** What a look through the directory has found for one destination. */
interface ScanResult {
  /** The files that have no living owner, oldest first. */
  abandoned: Iterable<SpoolFile>;
  /** What other living owners hold. */
  othersBytes: number;
}

/**
 * One backend's files in a directory that others may share. A file's name ends with its owner, so
 * taking one over is a rename, which only one of several rivals can win.
 */
export class Spool {
  readonly #directory: SharedDirectory;
  readonly #destination: string;
  readonly #owner = createOwner();
  #saved = 0;

  constructor(directory: SharedDirectory, destination: string) {
    this.#directory = directory;
    this.#destination = digest(destination, 16);
  }

  /** Throws if the disk does not take it. */
  save(reportJson: string, deployment: Deployment | undefined): SpoolFile {
    const content = encode(reportJson, deployment);
    const file: SpoolFile = {
      destination: this.#destination,
      savedAt: Date.now(),
      serial: (this.#saved++).toString(36).padStart(6, '0') + this.#owner.slice(-8),
      bytes: byteLength(content),
      owner: this.#owner,
    };
    // No temporary file is needed: nobody reads this one while we live, and a torn one does not parse.
    this.#directory.write(formatName(file), content);
    return file;
  }

  /** Throws if the file is there but cannot be read just now, for want of descriptors, say. */
  read(file: SpoolFile): Content | 'torn' | 'foreign' | 'gone' {
    try {
      return decode(fs.readFileSync(this.#directory.pathOf(formatName(file)), 'utf8'));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return 'gone';
      throw error;
    }
  }

  /** Whether the file is still there. Somebody may have cleaned the directory, or taken it over. */
  has(file: SpoolFile): boolean {
    return this.#directory.has(formatName(file));
  }

  /** Whether it was this very spool that saved the file. */
  isOwn(file: SpoolFile): boolean {
    return file.serial.endsWith(this.#owner.slice(-8));
  }

  /** Tells whether it was this call that removed the file. */
  remove(file: SpoolFile): boolean {
    return this.#directory.remove(formatName(file));
  }

  /** Tells whether the file is ours now. */
  take(file: SpoolFile): boolean {
    return this.#transfer(file, this.#owner);
  }

  /** Leaves a file to whoever comes next, and tells whether it is still there. */
  release(file: SpoolFile): boolean {
    return file.owner === NO_OWNER || this.#transfer(file, NO_OWNER) || this.has(file);
  }

  /** Shows, to those who cannot see our process, whether we still hold files. */
  heartbeat(isHolding: boolean): void {
    const name = heartbeatName(this.#destination, this.#owner);
    if (isHolding) safeCall(() => this.#directory.write(name, '\n', 'w'));
    else this.#directory.remove(name);
  }

  /** Looks for what others have left and what they still hold. It deletes the heartbeats of owners that are gone. */
  *scan(): Steps<ScanResult> {
    const states = new Map<string, OwnerState>([[NO_OWNER, 'ended']]);
    // A file that was just written or taken is a sign of life too.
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

type OwnerState = 'ended' | 'beating' | 'silent';

/** Sorting the times alone is quick enough for one step, which sorting the files is not. */
function* oldestFirst(byTime: Map<number, SpoolFile[]>): Generator<SpoolFile> {
  for (const time of Float64Array.from(byTime.keys()).sort()) {
    yield* byTime.get(time)?.sort((a, b) => (a.serial < b.serial ? -1 : 1)) ?? [];
  }
}
