// Implements `errhub pretty`, which formats the reports in a stream for people.
import { safeCall } from '../internal/safe-access.js';
import { formatReport } from '../report/format.js';
import type { Report } from '../report/report.js';
import { LineSplitter } from './read/bytes.js';
import { findInText } from './read/json.js';
import { chunksOf, STDIN, sourcesOf } from './read/sources.js';
import { groupIdOf } from './report-fields.js';
import { isColored, print, warn } from './terminal.js';

/**
 * Formats a report for the terminal, or returns `undefined` if that fails. Source code excerpts are turned
 * off, because a log is untrusted input and must not make the CLI read the files that it names.
 */
function tryFormat(report: Report): string | undefined {
  // `formatReport` throws only for a report that is nested far more deeply than any that errhub writes.
  return safeCall(
    () => `${formatReport({ ...report, group: groupIdOf(report) }, { color: isColored, source: false })}\n`,
  );
}

/**
 * Runs `errhub pretty`. Copies the input to stdout, and replaces each JSON report with a formatted report.
 */
export async function pretty(files: string[]): Promise<void> {
  const sources = sourcesOf(files, warn);
  // In `node app.js | errhub pretty`, Ctrl-C sends SIGINT to both processes. Ignore the first SIGINT, so that
  // the lines that the application logs while it shuts down are still printed.
  if (sources.some(({ name }) => name === STDIN)) process.once('SIGINT', () => {});
  let output: Buffer[] = [];
  const lines = new LineSplitter((bytes, isWhole) => output.push(...(isWhole ? prettyLine(bytes) : [bytes])));
  const writeOutput = (): Promise<void> => {
    const all = Buffer.concat(output);
    output = [];
    return print(all);
  };
  for (const source of sources) {
    for await (const chunk of chunksOf(source, warn)) {
      lines.push(chunk);
      // Prompts and progress bars do not end with a newline. Print an unfinished line immediately, unless it
      // contains `{` and so may be the start of a JSON report.
      if (!lines.holds('{')) lines.flush();
      await writeOutput();
    }
    lines.flush();
    await writeOutput();
  }
}

/**
 * Replaces the JSON reports in a log line with formatted reports, and keeps any prefix such as a timestamp. A
 * line without a report is returned unchanged, byte for byte.
 */
function prettyLine(bytes: Buffer): Buffer[] {
  const texts: (string | undefined)[] = [];
  const start = bytes.indexOf('{');
  if (start !== -1)
    findInText(bytes.toString(), { found: (report) => texts.push(tryFormat(report)), damaged() {} });
  if (texts.length === 0 || texts.includes(undefined)) return [bytes];
  return [bytes.subarray(0, start), Buffer.from(texts.join(''))];
}
