// Reads the reports in all the logs named on the command line, and collects warnings about unreadable parts.
import { redactLines } from '../../redact/standalone-text.js';
import type { Report } from '../../report/report.js';
import { pluralize } from '../numbers.js';
import { Progress } from '../terminal.js';
import { LineSplitter, MAX_LINE_BYTES } from './bytes.js';
import { timeIn, timeOf } from './fields.js';
import { LogReader } from './log.js';
import { chunksOf, labelOf, type Source, STDIN, sourcesOf } from './sources.js';

export interface ReportListener {
  /** `size` is the length of the report's text in the log. */
  add(report: Report, size: number): void;
  /**
   * Discards everything added so far. Errors from other loggers, such as pino, count only if the logs have no
   * errhub reports (or with `--all`), so this is called when the first errhub report is found.
   */
  reset(): void;
}

export interface ReadResult {
  reports: number;
  /** The number of errors from other loggers that were not counted, because `--all` was not given. */
  ignoredPlain: number;
  /** True if some input may have had errors that could not be read. */
  hasLosses: boolean;
  /** Says what was read, such as "app.log (120 lines)". */
  description: string;
  /** True if the input has no lines at all. */
  isEmpty: boolean;
  /** The latest timestamp on the last line of any log. It can be later than the last error. */
  endTime: string | undefined;
  warnings: string[];
}

/** The warning for each kind of unreadable input, from the number of such lines and the place of the first. */
const PROBLEMS = {
  damaged: (count, first) => `${pluralize(count, 'report')} could not be read, the first at ${first}`,
  tooLong: (count, first) =>
    `${first}${count > 1 ? ` and ${pluralize(count - 1, 'more line')}` : ''} skipped: over ${MAX_LINE_BYTES >> 20} MiB`,
  omitted: (count, first) =>
    `journalctl left out the text of ${pluralize(count, 'long line')}, the first at ${first}. Run journalctl with --all`,
  unrecognized: (count, first) =>
    `${pluralize(count, 'line')} with an error could not be read, such as ${first}. errhub reads its own reports, the JSON of pino and winston, and Node's stack traces. Log in one of these formats`,
} satisfies Record<string, (count: number, first: string) => string>;
type Problem = keyof typeof PROBLEMS;

const PLAIN_REPORT_SIZE = 2000;
const MAX_QUOTE_LENGTH = 120;

/**
 * Reads the named logs and passes each report to `listener`. Errors from other loggers, such as pino, are
 * normally passed only if there are no errhub reports. With `countsAll`, they are always passed.
 */
export async function readLogs(
  names: string[],
  countsAll: boolean,
  listener: ReportListener,
): Promise<ReadResult> {
  const warnings: string[] = [];
  const sources = sourcesOf(names, (text) => warnings.push(text));
  const progress = new Progress(sources.reduce((sum, { bytes }) => sum + bytes, 0));
  const problems = new Map<Problem, { count: number; first: string }>();
  function noteProblem(kind: Problem, where: string, count = 1): void {
    const earlier = problems.get(kind);
    problems.set(kind, { count: (earlier?.count ?? 0) + count, first: earlier?.first ?? where });
  }
  const total = { own: 0, plain: 0, lines: 0, endTime: '' };
  const onlyPlain: string[] = [];

  async function read(source: Source): Promise<void> {
    const label = labelOf(source.name);
    const before = { ...total };
    const unrecognized = { count: 0, first: '' };
    let lineNumber = 1;
    let lastLine: Buffer | undefined;
    let isInLongLine = false;
    const here = (): string => `line ${lineNumber} of ${label}`;
    const log = new LogReader(source.name, {
      found(report, size) {
        if (total.own++ === 0 && !countsAll) listener.reset();
        listener.add(report, size);
      },
      plain(build) {
        total.plain++;
        if (total.own === 0 || countsAll) listener.add(build(), PLAIN_REPORT_SIZE);
      },
      damaged: () => noteProblem('damaged', here()),
      omitted: () => noteProblem('omitted', here()),
      unrecognized(line) {
        if (unrecognized.count++ === 0)
          unrecognized.first = `"${redactLines([line], MAX_QUOTE_LENGTH)}" in ${label}`;
      },
    });
    const lines = new LineSplitter((bytes, isWhole) => {
      if (isWhole) log.push(bytes.toString());
      else if (!isInLongLine) noteProblem('tooLong', here());
      lastLine = bytes;
      isInLongLine = bytes[bytes.length - 1] !== 10;
      if (!isInLongLine) lineNumber++;
    });
    const onBytes = (length: number): void => progress.advance(length, total.own || total.plain);
    for await (const chunk of chunksOf(source, (text) => warnings.push(text), onBytes)) lines.push(chunk);
    lines.flush();
    log.end();

    total.lines += isInLongLine ? lineNumber : lineNumber - 1;
    const endTime = timeAtStartOf(lastLine?.toString('utf8', 0, 200) ?? '') ?? '';
    if (endTime > total.endTime) total.endTime = endTime;
    if (total.own > before.own && !countsAll) return;
    if (total.plain > before.plain) onlyPlain.push(label);
    if (unrecognized.count > 0) noteProblem('unrecognized', unrecognized.first, unrecognized.count);
  }

  for (const source of sources) await read(source);
  progress.clear();

  const ignoredPlain = total.own > 0 && !countsAll ? total.plain : 0;
  for (const [kind, { count, first }] of problems) warnings.push(PROBLEMS[kind](count, first));
  const hasLosses = warnings.length > 0;
  if (ignoredPlain > 0 && onlyPlain.length > 0) {
    warnings.push(
      `${onlyPlain.slice(0, 3).join(', ')} has errors from other loggers only, which are not counted. Add --all to count them`,
    );
  }
  const labels = (names.length > 0 ? names : [STDIN]).map(labelOf);
  const description = `${labels.length > 3 ? pluralize(labels.length, 'file') : labels.join(', ')} (${pluralize(total.lines, 'line')})`;
  const reports = total.own + total.plain - ignoredPlain;
  const isEmpty = total.lines === 0;
  return {
    reports,
    ignoredPlain,
    hasLosses,
    description,
    isEmpty,
    endTime: total.endTime || undefined,
    warnings,
  };
}

function timeAtStartOf(line: string): string | undefined {
  const [, ms] = /"time":(\d{13})\b/.exec(line) ?? [];
  return ms ? timeOf(Number(ms)) : timeIn(line);
}
