// Reads the inputs that are named on the command line: log files, standard input, and spool directories
// (errhub's on-disk queues of unsent reports).
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { parseName } from '../../delivery/spool/format.js';
import type { Report } from '../../report/report.js';
import { CliError, Progress, pluralize, warn } from '../terminal.js';
import { asUtf8, LineSplitter, MAX_LINE_BYTES } from './bytes.js';
import type { ReportSink } from './json.js';
import { LogReader } from './log.js';

export interface Source {
  name: string;
  bytes: number;
  /**
   * Whether the file is in a spool, the on-disk queue of unsent reports. A running application may send and
   * remove such a file at any time, so it is not an error if the file has disappeared.
   */
  isSpooled?: boolean;
}

const STDIN = '-';
const MAX_LONG_LINE_WARNINGS = 5;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  Z_DATA_ERROR: 'its gzip data is damaged',
};

/**
 * Converts the command-line file names to a list of inputs. A directory is expanded to the queued report
 * files in it. Throws a `CliError` for a missing file, so that the command fails before it reads anything.
 */
export function sourcesOf(names: string[]): Source[] {
  if (names.length === 0 && process.stdin.isTTY)
    throw new CliError('name a file, or pipe a log in. See errhub --help', 2);
  return (names.length > 0 ? names : [STDIN]).flatMap((name): Source[] => {
    if (name === STDIN) return [{ name, bytes: 0 }];
    try {
      const stats = statSync(name);
      if (!stats.isDirectory()) return [{ name, bytes: stats.size }];
      return readdirSync(name).flatMap((file) => {
        const spooled = parseName(file);
        return spooled ? { name: join(name, file), bytes: spooled.bytes, isSpooled: true } : [];
      });
    } catch (failure) {
      throw new CliError(`cannot read ${name}: ${describeFileError(failure)}`);
    }
  });
}

/**
 * Yields the content of an input as UTF-8 chunks. `onBytes` is called with the size of each raw chunk, before
 * decompression, so that the caller can show progress.
 */
export async function* chunksOf(
  { name, isSpooled }: Source,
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
    if (code?.startsWith('Z_'))
      warn(`the rest of ${labelOf(name)} is skipped: ${describeFileError(failure)}`);
    else if (!(isSpooled && code === 'ENOENT'))
      throw new CliError(`cannot read ${labelOf(name)}: ${describeFileError(failure)}`);
  }
}

/**
 * Reads the named inputs and calls `found` with each report. Prints a warning on stderr about damaged reports
 * and lines that are too long. Throws a `CliError` if the inputs contain no reports.
 */
export async function readReports(
  names: string[],
  found: (report: Report, size: number) => void,
): Promise<void> {
  const sources = sourcesOf(names);
  const progress = new Progress(sources.reduce((sum, { bytes }) => sum + bytes, 0));
  const counts = { found: 0, damaged: 0, tooLong: 0 };
  let firstDamage = '';
  for (const source of sources) {
    let lineNumber = 1;
    const location = (): string => `line ${lineNumber} of ${labelOf(source.name)}`;
    const sink: ReportSink = {
      found(report, size) {
        counts.found++;
        found(report, size);
      },
      damaged() {
        if (counts.damaged++ === 0) firstDamage = location();
      },
    };
    const log = new LogReader(sink);
    let lastSkippedLine = 0;
    const lines = new LineSplitter((bytes, isWhole) => {
      if (isWhole) log.push(bytes.toString());
      else if (lastSkippedLine !== lineNumber) {
        lastSkippedLine = lineNumber;
        if (counts.tooLong++ < MAX_LONG_LINE_WARNINGS)
          warn(`${location()} is skipped: it is over ${MAX_LINE_BYTES >> 20} MiB`);
      }
      if (bytes.at(-1) === 10) lineNumber++;
    });
    for await (const chunk of chunksOf(source, (length) => progress.advance(length, counts.found)))
      lines.push(chunk);
    lines.flush();
    log.end();
  }
  progress.clear();
  if (counts.tooLong > MAX_LONG_LINE_WARNINGS)
    warn(`also skipped: ${pluralize(counts.tooLong - MAX_LONG_LINE_WARNINGS, 'more long line')}`);
  const damage =
    counts.damaged > 0
      ? `${pluralize(counts.damaged, 'report')} could not be read, the first at ${firstDamage}`
      : '';
  if (counts.found === 0)
    throw new CliError(
      `no reports in ${(names.length > 0 ? names : [STDIN]).map(labelOf).join(', ')}${damage && `: ${damage}`}`,
    );
  if (damage) warn(damage);
}

function labelOf(name: string): string {
  return name === STDIN ? 'standard input' : name;
}

export function describeFileError(failure: unknown): string {
  const { code = '', message } = failure as NodeJS.ErrnoException;
  return REASONS[code] ?? message;
}
