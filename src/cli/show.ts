// Implements `errhub show`, which prints one report, or the statistics and the latest report of one bug.
import { safeCall } from '../internal/safe-access.js';
import { formatStoredReport } from '../report/format.js';
import type { Report } from '../report/report.js';
import { escapeText } from '../report/terminal-text.js';
import { type FilterOptions, filterOf } from './filter.js';
import { formatNumber, pluralize } from './numbers.js';
import { readLogs } from './read/read-logs.js';
import { groupIdOf } from './report-fields.js';
import type { Group } from './stats/group.js';
import { GroupStats } from './stats/group-stats.js';
import { mostCommon, type ValueIndex } from './stats/value-index.js';
import { CliError, palette, print, warn } from './terminal.js';

/** The maximum number of matching ids that are listed when an id prefix is ambiguous. */
const MAX_CANDIDATES = 4;
const MAX_RELEASES = 10;

export async function show(
  [idPrefix, ...files]: string[],
  options: FilterOptions & { all?: boolean | undefined },
): Promise<void> {
  const start = idPrefix?.toLowerCase().replaceAll('-', '') ?? '';
  if (!/^[\da-f]{1,32}$/.test(start)) {
    throw new CliError(
      "show takes the start of a report's or a group's id first: errhub show 91c870ab app.log",
      2,
    );
  }
  const statsOptions = { filter: filterOf(options), hasDetails: true };
  let stats = new GroupStats(statsOptions);
  const reports = new Map<string, Report>();
  let isFiltered = false;
  const { warnings } = await readLogs(files, options.all === true, {
    add(report, size) {
      const [isInGroup, isReport] = [groupIdOf(report).startsWith(start), report.id.startsWith(start)];
      if (isInGroup) stats.add(report, size);
      if ((isInGroup || isReport) && statsOptions.filter.countOf(report) === 0) isFiltered = true;
      else if (isReport && reports.size < MAX_CANDIDATES && !reports.has(report.id))
        reports.set(report.id, report);
    },
    reset() {
      stats = new GroupStats(statsOptions);
      reports.clear();
    },
  });
  for (const warning of warnings) warn(warning);

  const groups = stats.groups().slice(0, MAX_CANDIDATES);
  const ids = [...groups.map(({ id }) => id), ...reports.keys()];
  if (ids.length > 1)
    throw new CliError(`several ids start with ${start}, such as ${ids.slice(0, MAX_CANDIDATES).join(', ')}`);
  const [group] = groups;
  const report = group?.samples[0]?.report ?? [...reports.values()][0];
  if (!report && isFiltered) throw new CliError(`no report of ${start} passes the filters`);
  if (!report) throw new CliError(`no report or group has an id that starts with ${start}`);
  // Formatting throws only for a report that is nested far more deeply than any that errhub writes.
  const text = safeCall(() => formatStoredReport({ ...report, group: groupIdOf(report) }, palette));
  if (text === undefined) throw new CliError(`the report ${report.id} is nested too deeply to be shown`);
  await print(`${group ? summaryOf(group, stats.index) : ''}${text}\n`);
}

function summaryOf(group: Group, index: ValueIndex): string {
  const { count, users, suppressed, isEstimate, values } = group;
  const list = (entries: [string, number][]): string =>
    entries.map(([value, times]) => `${value} (${formatNumber(times)})`).join(', ');
  function top(kind: 'routes' | 'users' | 'tags'): string {
    if (!values) return '';
    const rest = values.incomplete.has(kind) ? ', and too many others to count' : '';
    return list(mostCommon(values.counts[kind]).map(([at, times]) => [index.values[at] ?? '', times])) + rest;
  }
  const releases = [...group.releases]
    .filter(([{ name }, times]) => name !== '' && times > 0)
    .sort(([a], [b]) => a.times.first - b.times.first || 0);
  const earlier =
    releases.length > MAX_RELEASES ? `${formatNumber(releases.length - MAX_RELEASES)} earlier, ` : '';
  const fields = {
    Count:
      pluralize(count, 'report') +
      (suppressed > 0
        ? `, of which ${formatNumber(suppressed)} were rate limited and have no user, route or tag`
        : ''),
    Users: `${suppressed > 0 || isEstimate ? 'at least ' : ''}${formatNumber(users)}`,
    'First seen': group.firstSeen + (group.firstRelease && `, in release ${group.firstRelease}`),
    'Last seen': group.lastSeen,
    Releases: earlier + list(releases.slice(-MAX_RELEASES).map(([{ name }, times]) => [name, times])),
    'Top routes': top('routes'),
    'Top users': top('users'),
    'Top tags': top('tags'),
  };
  const lines = Object.entries(fields).flatMap(([label, text]) =>
    text ? `  ${palette.dim(`${label}:`.padEnd(11))} ${escapeText(text)}\n` : [],
  );
  return `${palette.bold(`Group ${escapeText(group.id)}`)}\n${lines.join('')}\n${palette.dim('The latest report:')}\n`;
}
