// Reads the inputs that are named on the command line: log files, standard input, and spool directories
// (errhub's on-disk queues of unsent reports).
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseName } from '../../delivery/spool/format.js';
import { CliError } from '../terminal.js';
import { asUtf8 } from './bytes.js';

export interface Source {
  name: string;
  bytes: number;
  /**
   * Whether the file is in a spool, the on-disk queue of unsent reports. A running application may send and
   * remove such a file at any time, so it is not an error if the file has disappeared.
   */
  isSpooled?: boolean;
}

export const STDIN = '-';

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  Z_DATA_ERROR: 'its compressed data is damaged',
  Z_BUF_ERROR: 'its compressed data is truncated. Check that the file was copied completely',
};

/**
 * Converts the command-line file names to a list of inputs. A directory is expanded to the files
 * in it. Throws a `CliError` for a missing file, so that the command fails before it reads anything.
 */
export function sourcesOf(names: string[], warn: (text: string) => void): Source[] {
  if (names.length === 0 && process.stdin.isTTY)
    throw new CliError('name a file, or pipe a log in. See errhub --help', 2);
  return (names.length > 0 ? names : [STDIN]).flatMap((name): Source[] => {
    if (name === STDIN) return [{ name, bytes: 0 }];
    try {
      const stats = statSync(name);
      if (!stats.isDirectory()) return [{ name, bytes: stats.size }];
      return sourcesIn(name, warn);
    } catch (failure) {
      throw new CliError(`cannot read ${name}: ${describeFileError(failure)}`);
    }
  });
}

function sourcesIn(directory: string, warn: (text: string) => void): Source[] {
  return readdirSync(directory)
    .sort()
    .flatMap((file): Source[] => {
      const [name, spooled] = [join(directory, file), parseName(file)];
      if (spooled) return [{ name, bytes: spooled.bytes, isSpooled: true }];
      // Hidden files are not logs. For example, errhub's on-disk report queue keeps its state in such files.
      const stats = file.startsWith('.') ? undefined : statSync(name, { throwIfNoEntry: false });
      if (stats && !stats.isFile()) warn(`${name} is skipped, because it is not a file. Name it to read it`);
      return stats?.isFile() ? [{ name, bytes: stats.size }] : [];
    });
}

/**
 * Yields the content of an input as UTF-8 chunks. `onBytes` is called with the size of each raw chunk, before
 * decompression, so that the caller can show progress.
 */
export async function* chunksOf(
  { name, isSpooled }: Source,
  warn: (text: string) => void,
  onBytes?: (length: number) => void,
): AsyncGenerator<Buffer> {
  async function* stored(): AsyncGenerator<Buffer> {
    for await (const chunk of name === STDIN
      ? process.stdin
      : createReadStream(name, { highWaterMark: 256 * 1024 })) {
      onBytes?.(chunk.length);
      yield chunk;
    }
  }
  try {
    yield* asUtf8(stored());
  } catch (failure) {
    const { code } = failure as NodeJS.ErrnoException;
    if (/^Z(?:STD)?_/.test(code ?? ''))
      warn(`the rest of ${labelOf(name)} is skipped: ${describeFileError(failure)}`);
    else if (!(isSpooled && code === 'ENOENT'))
      throw new CliError(`cannot read ${labelOf(name)}: ${describeFileError(failure)}`);
  }
}

export function labelOf(name: string): string {
  return name === STDIN ? 'standard input' : name;
}

export function describeFileError(failure: unknown): string {
  const { code = '', message } = failure as NodeJS.ErrnoException;
  return REASONS[code] ?? message;
}
