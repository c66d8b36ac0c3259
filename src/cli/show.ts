// `errhub show` and `errhub pretty`: reports as `formatReport` prints them.
import { safeCall } from '../internal/safe-access.js';
import { formatReport } from '../report/format.js';
import type { Report } from '../report/report.js';
import { LineSplitter } from './read/bytes.js';
import { findInText } from './read/json.js';
import { chunksOf, readReports, sourcesOf } from './read/sources.js';
import { groupIn } from './report-fields.js';
import { CliError, isColored, print } from './terminal.js';

const MAX_CANDIDATES = 4;

/** A log may come from anywhere, so no file that it names is read for source lines. */
function tryFormat(report: Report): string | undefined {
  // It throws only if the report is nested far more deeply than any that errhub writes.
  return safeCall(
    () => `${formatReport({ ...report, group: groupIn(report) }, { color: isColored, source: false })}\n`,
  );
}

export async function show([idPrefix, ...files]: string[]): Promise<void> {
  const start = idPrefix?.toLowerCase().replaceAll('-', '') ?? '';
  if (!/^[\da-f]{1,32}$/.test(start))
    throw new CliError(
      "show takes the start of a report's or a group's id first: errhub show 91c870ab app.log",
      2,
    );
  const matches = new Map<string, Report>();
  await readReports(files, (report) => {
    for (const id of [report.id, groupIn(report)]) {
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

export async function pretty(files: string[]): Promise<void> {
  const sources = sourcesOf(files);
  // Ctrl-C reaches the program that writes to the pipe too, and its last lines should be shown.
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
      // A prompt or a progress bar does not end its line.
      if (!lines.holds('{')) lines.flush();
      await writeOutput();
    }
    lines.flush();
    await writeOutput();
  }
}

/** Any other line stays as it is, byte for byte, and so does what stands before a report. */
function prettyLine(bytes: Buffer): Buffer[] {
  const texts: (string | undefined)[] = [];
  const start = bytes.indexOf('{');
  if (start !== -1)
    findInText(bytes.toString(), { found: (report) => texts.push(tryFormat(report)), damaged() {} });
  if (texts.length === 0 || texts.includes(undefined)) return [bytes];
  return [bytes.subarray(0, start), Buffer.from(texts.join(''))];
}
