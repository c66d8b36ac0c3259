import type { Dirent } from 'node:fs';
import { attempt } from '../../errors/probe.js';
import { fs, path } from '../../platform/disk.js';
import { process } from '../../platform/node.js';

export const PRIVATE_FILE = 0o600;
const PRIVATE_DIRECTORY = 0o700;
const MAX_LISTED = 2000;

/** Makes sure that there is a private directory which takes files, and throws if there cannot be. */
export function prepareDirectory(directory: string): void {
  createDirectory(directory);
  const { uid, mode } = fs.statSync(directory);
  if (uid === process.getuid?.() && (mode & 0o777) !== PRIVATE_DIRECTORY && holdsOnlyOurs(directory)) {
    fs.chmodSync(directory, PRIVATE_DIRECTORY);
  }
  const probe = path.join(directory, `errhub-probe-${crypto.randomUUID()}`);
  fs.writeFileSync(probe, '', { mode: PRIVATE_FILE, flag: 'wx' });
  fs.rmSync(probe, { force: true });
}

/** One that holds other things, such as /tmp, is not ours to lock. Nor is one too full to look through at once. */
function holdsOnlyOurs(directory: string): boolean {
  const listing = fs.opendirSync(directory);
  try {
    for (let count = 0; count < MAX_LISTED; count++) {
      const name = listing.readSync()?.name;
      if (!name?.startsWith('errhub-')) return name === undefined;
    }
    return false;
  } finally {
    listing.closeSync();
  }
}

/** Node's own recursive `mkdir` never returns for a path under /proc. */
export function createDirectory(directory: string): void {
  if (fs.existsSync(directory)) return;
  if (path.dirname(directory) !== directory) createDirectory(path.dirname(directory));
  try {
    fs.mkdirSync(directory, PRIVATE_DIRECTORY);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

/** The names of a directory's files, read as they are asked for. The list ends early if it cannot be read. */
export function* filesIn(directory: string): Generator<string> {
  const listing = attempt(() => fs.opendirSync(directory, { bufferSize: 256 }), undefined);
  const next = (): Dirent | null | undefined => attempt(() => listing?.readSync(), undefined);
  try {
    for (let entry = next(); entry; entry = next()) if (entry.isFile()) yield entry.name;
  } finally {
    attempt(() => listing?.closeSync(), undefined);
  }
}
