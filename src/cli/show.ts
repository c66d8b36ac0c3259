// Implements `errhub show` and `errhub pretty`, which print reports from a log in human-readable form.
import { safeCall } from '../internal/safe-access.js';
import { formatReport } from '../report/format.js';
import type { Report } from '../report/report.js';
import { LineSplitter } from './read/bytes.js';
import { findInText } from './read/json.js';
import { chunksOf, readReports, sourcesOf } from './read/sources.js';
import { groupIdOf } from './report-fields.js';
import { CliError, isColored, print } from './terminal.js';

/** The maximum number of matching ids that `errhub show` lists when an id prefix is ambiguous. */
const MAX_CANDIDATES = 4;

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
 * Runs `errhub show`. Prints the report whose id starts with a prefix, or a matching group's latest report.
 */
export async function show([idPrefix, ...files]: string[]): Promise<void> {
  const start = idPrefix?.toLowerCase().replaceAll('-', '') ?? '';
  if (!/^[\da-f]{1,32}$/.test(start))
    throw new CliError(
      "show takes the start of a report's or a group's id first: errhub show 91c870ab app.log",
      2,
    );
  const matches = new Map<string, Report>();
  await readReports(files, (report) => {
    for (const id of [report.id, groupIdOf(report)]) {
      const previous = matches.get(id);
      const shouldStore = previous
        ? report.id !== previous.id && report.time >= previous.time
        : matches.size < MAX_CANDIDATES;
      if (id.startsWith(start) && shouldStore) matches.set(id, report);
    }
  });
  const [report, other] = new Set(matches.values());
  if (!report) throw new CliError(`no report or group has an id that starts with ${start}`);
  if (other) throw new CliError(`several ids start with ${start}, such as ${[...matches.keys()].join(', ')}`);
  const text = tryFormat(report);
  if (text === undefined) throw new CliError(`the report ${report.id} is nested too deeply to be shown`);
  await print(text);
}

/**
 * Runs `errhub pretty`. Copies the input to stdout, and replaces each JSON report with a formatted report.
 */
export async function pretty(files: string[]): Promise<void> {
  const sources = sourcesOf(files);
  // In `node app.js | errhub pretty`, Ctrl-C sends SIGINT to both processes. Ignore the first SIGINT, so that
  // the lines that the application logs while it shuts down are still printed.
  if (files.length === 0) process.once('SIGINT', () => {});
  let output: Buffer[] = [];
  const lines = new LineSplitter((bytes, isWhole) => output.push(...(isWhole ? prettyLine(bytes) : [bytes])));
  const writeOutput = (): Promise<void> => {
    const all = Buffer.concat(output);
    output = [];
    return print(all);
  };
  for (const source of sources) {
    for await (const chunk of chunksOf(source)) {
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
