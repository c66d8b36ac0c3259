// Implements `errhub top`, which groups the reports in a log and writes the groups as a table, as JSON or as
// HTML.
import { existsSync, writeFileSync } from 'node:fs';
import { escapeText } from '../report/terminal-text.js';
import { type AnalysisOptions, analyze, omissionsOf, type Row } from './analysis.js';
import { renderPage } from './html/page.js';
import { pluralize } from './numbers.js';
import { describeFileError } from './read/sources.js';
import { STATUSES } from './stats/compare.js';
import { tableOf } from './table.js';
import { CliError, print, warn } from './terminal.js';

export interface TopOptions extends AnalysisOptions {
  json?: boolean | undefined;
  html?: string | undefined;
}

const GATE_FAILED = 3;

/**
 * Runs `errhub top`. Returns the exit code: 3 if a bug has a status that `--fail-on` lists, and otherwise 0.
 */
export async function top(files: string[], options: TopOptions): Promise<number> {
  const { json, html } = options;
  const failOn = statusesToFailOn(options);
  // Refuse to overwrite a file that is not HTML. If the user forgets the output name and types
  // `--html *.log`, the shell passes the first log file as the output path.
  if (
    html !== undefined &&
    html !== '-' &&
    !/\.html?$/i.test(html) &&
    existsSync(html) &&
    !html.startsWith('/dev/')
  ) {
    throw new CliError(`--html would overwrite ${html}. It takes the page's name, such as errors.html`, 2);
  }
  if (html === '-' && json)
    throw new CliError('--json and "--html -" cannot both write to standard output', 2);

  const analysis = await analyze(files, options, html !== undefined);
  const { rows, read } = analysis;
  for (const warning of analysis.warnings) warn(warning);
  if (read.reports === 0 && read.hasLosses)
    throw new CliError(`no reports could be read in ${read.description}`);
  const failing = rows.filter(({ change }) => change && failOn.includes(change.status));
  // Set before anything is printed, because the process exits early if the reader closes the pipe.
  if (failing.length > 0) process.exitCode = GATE_FAILED;
  if (html === '-') await print(renderPage(analysis, files, options));
  else if (html !== undefined) writePage(html, renderPage(analysis, files, options), rows.length);
  const isTable = !json && html === undefined;
  if (json) for (const row of rows) await print(`${jsonOf(row)}\n`);
  else if (isTable && rows.length > 0) await print(tableOf(analysis));
  if (rows.length === 0) {
    const reason =
      read.reports === 0 ? `No errors in ${read.description}.` : 'No reports are left after filtering.';
    const text = [reason, ...omissionsOf(analysis)].join(' ');
    if (isTable) await print(`${escapeText(text)}\n`);
    else warn(text);
  }

  if (failing.length === 0) return 0;
  warn(
    `--fail-on: ${pluralize(failing.length, 'group')} with the status ${[...new Set(failing.map(({ change }) => change?.status))].join(' or ')}`,
  );
  return GATE_FAILED;
}

function statusesToFailOn({ compare, 'fail-on': list }: TopOptions): string[] {
  if (list === undefined) return [];
  if (compare === undefined) throw new CliError('--fail-on needs --compare', 2);
  const statuses = list.split(',').map((status) => status.trim());
  const unknown = statuses.find((status) => !(STATUSES as readonly string[]).includes(status));
  if (unknown !== undefined)
    throw new CliError(`--fail-on takes some of ${STATUSES.join(',')}, and not "${unknown}"`, 2);
  return statuses;
}

function writePage(path: string, page: string, groups: number): void {
  try {
    writeFileSync(path, page);
  } catch (failure) {
    throw new CliError(
      `cannot write ${path}: ${describeFileError(failure).replace('such file', 'such directory')}`,
    );
  }
  warn(`wrote ${path}, with ${pluralize(groups, 'group')}`);
}

/**
 * Serializes one bug's statistics as one line of JSON. `JSON.stringify` leaves some terminal control
 * characters unescaped, so `escapeText` escapes those.
 */
function jsonOf(row: Row): string {
  const { id, count, users, severity, headline, change } = row;
  const fields = {
    group: id,
    count,
    users,
    name: headline.name,
    message: headline.message,
    firstSeen: row.firstSeen || null,
    lastSeen: row.lastSeen || null,
    severity,
    place: headline.location,
    cause: headline.cause,
    firstRelease: row.firstRelease || undefined,
    suppressed: row.suppressed || undefined,
    status: change?.status,
    before: change?.before,
    after: change?.after,
    estimated: row.isEstimate || change?.isEstimate || undefined,
  };
  return escapeText(JSON.stringify(fields));
}
