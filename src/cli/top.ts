// Implements `errhub top`, which groups the reports in a log by problem and writes the groups as a table, as
// JSON or as an HTML page.
import { existsSync, writeFileSync } from 'node:fs';
import { joinMessages } from '../errors/describe.js';
import { escapeText } from '../report/terminal-text.js';
import { type FilterOptions, filterOf } from './filter.js';
import { type Group, GroupStats, MAX_GROUPS, OVERFLOW_ID } from './group-stats.js';
import { renderPage } from './html/page.js';
import { describeFileError, readReports } from './read/sources.js';
import {
  CliError,
  columns,
  fitToWidth,
  formatNumber,
  palette,
  pluralize,
  print,
  warn,
  widthOf,
} from './terminal.js';

export interface TopOptions extends FilterOptions {
  json?: boolean | undefined;
  html?: string | undefined;
}

export async function top(files: string[], options: TopOptions): Promise<void> {
  const { json, html } = options;
  const isWanted = filterOf(options);
  // Refuse to overwrite a file that is not HTML. If the user forgets the output name and types
  // `--html *.log`, the shell passes the first log file as the output path.
  if (html !== undefined && !/\.html?$/i.test(html) && existsSync(html) && !html.startsWith('/dev/')) {
    throw new CliError(`--html would overwrite ${html}. It takes the page's name, such as errors.html`, 2);
  }
  const stats = new GroupStats(html !== undefined);
  await readReports(files, (report, size) => isWanted(report) && stats.add(report, size));
  const groups = stats.groups();
  if (groups.some(({ id }) => id === OVERFLOW_ID))
    warn(`all groups after the first ${formatNumber(MAX_GROUPS)} are counted as one`);
  if (groups.length === 0) warn('no report passes the filters');
  if (html !== undefined) writePage(html, renderPage(stats, groups, files, options), groups.length);
  if (json) for (const group of groups) await print(`${jsonOf(group)}\n`);
  else if (html === undefined && groups.length > 0) await print(tableOf(stats, groups));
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
 * Serializes a group as one line of JSON. `JSON.stringify` leaves some terminal control characters unescaped,
 * so `escapeText` escapes those.
 */
function jsonOf(group: Group): string {
  const { id, count, users, name, message, firstSeen, lastSeen, severity, location: place } = group;
  const times = { firstSeen: firstSeen || null, lastSeen: lastSeen || null };
  return escapeText(JSON.stringify({ group: id, count, users, name, message, ...times, severity, place }));
}

interface Column {
  title: string;
  /** The minimum terminal width at which this table column is shown. */
  from: number;
  isNumber?: boolean;
  cell(group: Group): string;
  paint?(text: string, group: Group): string;
}

const TREND_LENGTH = 12;
const MAX_ERROR_WIDTH = 120;
const MAX_LOCATION_WIDTH = 32;
const GAP = '  ';

function tableOf(stats: GroupStats, groups: Group[]): string {
  const { bold, dim, red, yellow, cyan } = palette;
  const width = columns();
  const all: Column[] = [
    { title: 'GROUP', from: 0, cell: ({ id }) => id.slice(0, 8), paint: dim },
    { title: 'COUNT', from: 0, isNumber: true, cell: (group) => formatNumber(group.count), paint: bold },
    {
      title: 'USERS',
      from: 60,
      isNumber: true,
      cell: ({ users }) => (users > 0 ? formatNumber(users) : '-'),
    },
    {
      title: 'TREND',
      from: 80,
      cell: ({ counts }) => sparkline(stats.timeline.seriesOf(counts)),
      paint: cyan,
    },
    { title: 'FIRST', from: 100, isNumber: true, cell: ({ firstSeen }) => ageOf(firstSeen) },
    { title: 'LAST', from: 50, isNumber: true, cell: ({ lastSeen }) => ageOf(lastSeen) },
    {
      title: 'ERROR',
      from: 0,
      cell: ({ name, message, severity }) =>
        escapeText(`${severity === 'error' ? '' : `[${severity}] `}${joinMessages(name, message)}`),
      paint: (text, { severity }) =>
        severity === 'fatal' ? red(text) : severity === 'warning' ? yellow(text) : text,
    },
    {
      title: 'PLACE',
      from: 100,
      cell: ({ location }) =>
        fitToWidth(escapeText(location), Math.min(MAX_LOCATION_WIDTH, width / 5), 'start'),
      paint: dim,
    },
  ];
  const visible = all.filter(({ from }) => width >= from);
  const rows = [
    visible.map(({ title }) => title),
    ...groups.map((group) => visible.map(({ cell }) => cell(group))),
  ];
  const widths = visible.map((_, column) =>
    rows.reduce((max, row) => Math.max(max, widthOf(row[column] ?? '')), 0),
  );
  // The ERROR column shrinks to fit the width that the other columns leave free.
  const errorColumn = visible.findIndex(({ title }) => title === 'ERROR');
  const otherWidths =
    widths.reduce((sum, each) => sum + each + GAP.length, -GAP.length) - (widths[errorColumn] ?? 0);
  widths[errorColumn] = Math.max(
    5,
    Math.min(widths[errorColumn] ?? 0, width - otherWidths, width === Infinity ? MAX_ERROR_WIDTH : Infinity),
  );
  const lines = rows.map((row, index) => {
    const group = groups[index - 1];
    const cells = visible.map(({ isNumber, paint }, column) => {
      const text = fitToWidth(row[column] ?? '', widths[column] ?? 0);
      const padding = ' '.repeat((widths[column] ?? 0) - widthOf(text));
      const painted = group ? (text && paint?.(text, group)) || text : dim(text);
      return isNumber ? padding + painted : painted + padding;
    });
    return cells.join(GAP).trimEnd();
  });
  const summary = `${pluralize(stats.count, 'report')} in ${pluralize(groups.length, 'group')}. To see one: errhub show ${groups[0]?.id.slice(0, 8)}`;
  return `${lines.join('\n')}\n\n${dim(fitToWidth(summary, width))}\n`;
}

/**
 * Draws a group's report counts over time as a small bar chart, such as `▁▃█·▂`. All rows of the table cover
 * the same time range, but each row is scaled to its own maximum.
 */
function sparkline(series: number[]): string {
  const step = Math.ceil(series.length / TREND_LENGTH);
  const sums = Array.from({ length: Math.ceil(series.length / step) || 0 }, (_, index) =>
    series.slice(index * step, (index + 1) * step).reduce((sum, each) => sum + each, 0),
  );
  const max = Math.max(...sums);
  return sums.map((sum) => (sum === 0 ? '·' : '▁▂▃▄▅▆▇█'[Math.ceil((8 * sum) / max) - 1])).join('');
}

function ageOf(time: string): string {
  if (time === '') return '-';
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  if (seconds < -60) return time.slice(0, 10);
  if (seconds < 60) return 'now';
  const [unit, size] = seconds < 3600 ? ['m', 60] : seconds < 172_800 ? ['h', 3600] : ['d', 86_400];
  return `${Math.floor(seconds / size)}${unit} ago`;
}
