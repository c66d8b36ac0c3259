// Formats the table of `errhub top`.
import { joinMessages } from '../errors/describe.js';
import { escapeText } from '../report/terminal-text.js';
import { type Analysis, omissionsOf, type Row, splitLabel, statusCountsOf } from './analysis.js';
import { formatNumber, pluralize } from './numbers.js';
import { shortRelease } from './report-fields.js';
import { titleOf } from './stats/group.js';
import { columns, fitToWidth, palette, widthOf } from './terminal.js';

interface Column {
  title: string;
  /** The minimum terminal width at which this table column is shown. */
  from: number;
  isNumber?: boolean;
  cell(group: Row): string;
  paint?(text: string, group: Row): string;
}

const TREND_LENGTH = 12;
const MAX_ERROR_WIDTH = 120;
const MAX_LOCATION_WIDTH = 32;
const MAX_RELEASE_WIDTH = 20;
const GAP = '  ';

function columnsOf({ axis, split, releases }: Analysis, width: number): Column[] {
  const { bold, dim, red, yellow, green, cyan } = palette;
  const countOn =
    (side: 'before' | 'after') =>
    ({ change, isEstimate }: Row) =>
      change ? `${change.isEstimate || isEstimate ? '~' : ''}${formatNumber(change[side])}` : '-';
  const colors = { new: red, back: red, worse: yellow, same: dim, better: green, quiet: dim, gone: green };
  const counts: Column[] = split
    ? [
        {
          title: 'STATUS',
          from: 0,
          cell: ({ change }) => change?.status ?? '-',
          paint: (text, { change }) => colors[change?.status ?? 'same'](text),
        },
        { title: 'BEFORE', from: 0, isNumber: true, cell: countOn('before') },
        { title: 'AFTER', from: 0, isNumber: true, cell: countOn('after'), paint: bold },
      ]
    : [
        {
          title: 'COUNT',
          from: 0,
          isNumber: true,
          cell: (row) => atLeast(row.count, row.isEstimate),
          paint: bold,
        },
      ];
  // `--compare` and releases add columns. The less important columns then appear only in a wider terminal.
  const extra = (split ? 20 : 0) + (releases.length > 0 ? 15 : 0);
  const release: Column = {
    title: 'FIRST IN',
    from: split ? 100 : 80,
    cell: ({ firstRelease }) => fitToWidth(escapeText(shortRelease(firstRelease)), MAX_RELEASE_WIDTH) || '-',
  };
  return [
    { title: 'GROUP', from: 0, cell: ({ id }) => id.slice(0, 8), paint: dim },
    ...counts,
    {
      title: 'USERS',
      from: split ? 80 : 60,
      isNumber: true,
      cell: ({ users, suppressed, isEstimate }) =>
        users > 0 ? atLeast(users, suppressed > 0 || isEstimate) : '-',
    },
    { title: 'TREND', from: 80 + extra, cell: ({ times }) => sparkline(times.seriesOn(axis)), paint: cyan },
    { title: 'FIRST', from: 100 + extra, isNumber: true, cell: ({ firstSeen }) => ageOf(firstSeen) },
    { title: 'LAST', from: split ? 70 : 50, isNumber: true, cell: ({ lastSeen }) => ageOf(lastSeen) },
    ...(releases.length > 0 ? [release] : []),
    {
      title: 'ERROR',
      from: 0,
      cell({ headline, severity }) {
        const { name, message } = titleOf(headline);
        return escapeText(`${severity === 'error' ? '' : `[${severity}] `}${joinMessages(name, message)}`);
      },
      paint: (text, { severity }) =>
        severity === 'fatal' ? red(text) : severity === 'warning' ? yellow(text) : text,
    },
    {
      title: 'PLACE',
      from: 100 + extra,
      cell: ({ headline }) =>
        fitToWidth(escapeText(headline.location), Math.min(MAX_LOCATION_WIDTH, width / 5), 'start'),
      paint: dim,
    },
  ];
}

export function tableOf(analysis: Analysis): string {
  const { rows: groups } = analysis;
  const { dim } = palette;
  const width = columns();
  const all = columnsOf(analysis, width);
  const visible = all.filter(({ from }) => width >= from);
  const titles = visible.map(({ title }) => title);
  const rows = [titles, ...groups.map((group) => visible.map(({ cell }) => cell(group)))];
  const widths = visible.map((_, column) =>
    rows.reduce((max, row) => Math.max(max, widthOf(row[column] ?? '')), 0),
  );
  // The ERROR column shrinks to fit the width that the other columns leave free.
  const errorColumn = visible.findIndex(({ title }) => title === 'ERROR');
  const otherWidths =
    widths.reduce((sum, each) => sum + each + GAP.length, -GAP.length) - (widths[errorColumn] ?? 0);
  const available = width === Infinity ? MAX_ERROR_WIDTH : width - otherWidths;
  widths[errorColumn] = Math.max(5, Math.min(widths[errorColumn] ?? 0, available));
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
  const footer = footerOf(analysis).map((line) => dim(fitToWidth(escapeText(line), width)));
  return `${lines.join('\n')}\n\n${footer.join('\n')}\n`;
}

function footerOf(analysis: Analysis): string[] {
  const { rows, stats, split } = analysis;
  const statuses = statusCountsOf(analysis).map(([status, count]) => `${count} ${status}`);
  return [
    `${pluralize(stats.count, 'report')} in ${pluralize(rows.length, 'group')}. To see one: errhub show ${rows[0]?.id.slice(0, 8)} FILE`,
    ...(split ? [`Since ${splitLabel(split)}: ${statuses.join(', ')}.`] : []),
    ...omissionsOf(analysis),
    ...(rows.some(({ users, suppressed, isEstimate }) => isEstimate || (users > 0 && suppressed > 0))
      ? ['+ means "at least": the users of rate-limited errors are unknown, or the log is too large.']
      : []),
    ...(rows.some(({ change }) => change?.isEstimate)
      ? ['~ marks an estimate: those reports do not name this release, and are split by time.']
      : []),
  ];
}

function atLeast(number: number, isLowerBound: boolean): string {
  return formatNumber(number) + (isLowerBound ? '+' : '');
}

/**
 * Draws one bug's report counts over time as a small bar chart, such as `▁▃█·▂`. All rows of the table cover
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
