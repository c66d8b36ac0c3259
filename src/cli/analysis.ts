// Reads logs and works out every number that `errhub top` shows. The table, the JSON and the HTML report all
// take their numbers from here.
import { type FilterOptions, filterOf, isRelease, parseTime, readIgnoreList } from './filter.js';
import { pluralize } from './numbers.js';
import { type ReadResult, readLogs } from './read/read-logs.js';
import { type Change, comparer, type Split, STATUSES } from './stats/compare.js';
import type { Group, Release } from './stats/group.js';
import { GroupStats, OTHERS } from './stats/group-stats.js';
import { ReleaseHistory } from './stats/release-history.js';
import { type Axis, axisOf } from './stats/time-counts.js';
import { CliError } from './terminal.js';

export interface AnalysisOptions extends FilterOptions {
  all?: boolean | undefined;
  compare?: string | undefined;
  ignore?: string | undefined;
  'fail-on'?: string | undefined;
}

export interface Row extends Group {
  change?: Change;
}

export interface Analysis {
  /**
   * One row for each bug, most frequent first. With `--compare`, urgent statuses such as "new" come first.
   */
  rows: Row[];
  stats: GroupStats;
  read: ReadResult;
  axis: Axis;
  /** The named releases with the times of their first reports, oldest first. */
  releases: { release: Release; time: number }[];
  split: Split | undefined;
  /** Says what could not be read, and which numbers are not exact. */
  warnings: string[];
}

/**
 * Reads the log files and calculates the statistics of each bug. `isForPage` is for HTML output: it also
 * keeps example reports, users, routes and tags, and by default compares the latest release with earlier
 * ones.
 */
export async function analyze(
  files: string[],
  options: AnalysisOptions,
  isForPage: boolean,
): Promise<Analysis> {
  const { compare, ignore } = options;
  const filter = filterOf(options);
  const statsOptions = {
    filter,
    hasDetails: isForPage,
    splitTime: compare === undefined ? undefined : parseTime(compare),
    isIgnored: ignore === undefined ? undefined : readIgnoreList(ignore),
  };
  let stats = new GroupStats(statsOptions);
  const read = await readLogs(files, options.all === true, {
    add: (report, size) => stats.add(report, size),
    reset() {
      stats = new GroupStats(statsOptions);
    },
  });
  const rows: Row[] = stats.groups();
  const warnings = [...read.warnings, ...stats.warnings()];
  const endTime = options.until ? Math.min(filter.window.last, Date.now()) : Date.parse(read.endTime ?? '');
  const history = new ReleaseHistory(stats, endTime);
  const releases = [...history.releasesOf(false), ...history.releasesOf(true)]
    .filter(({ name }) => name !== '')
    .map((release) => ({ release, time: history.periodOf(release).first }))
    .sort((a, b) => a.time - b.time || 0);

  const hasSeveral = new Set(releases.map(({ release }) => release.name)).size > 1;
  const wanted = compare ?? (isForPage && hasSeveral ? 'latest' : undefined);
  const canSplit = wanted !== undefined && read.reports > 0;
  const split = canSplit ? splitAt(wanted, releases, statsOptions.splitTime, options, warnings) : undefined;
  if (read.isEmpty && options['fail-on'] !== undefined)
    warnings.push('--fail-on passes because the input is empty. Check that the log was fetched');
  if (split) {
    const changeOf = comparer(history, split, filter.window);
    for (const row of rows) if (row.id !== OTHERS) row.change = changeOf(row);
    const rank = ({ change }: Row): number => (change ? STATUSES.indexOf(change.status) : STATUSES.length);
    rows.sort((a, b) => rank(a) - rank(b) || (b.change?.after ?? 0) - (a.change?.after ?? 0));
    warnings.push(...comparisonWarnings(stats, split));
  }

  const binWidth = rows.reduce((width, { times }) => Math.max(width, times.width), stats.times.width);
  const axis = axisOf(stats.times.mainPeriod(), binWidth);
  return { rows, stats, read, axis, releases, split, warnings };
}

function splitAt(
  wanted: string,
  releases: Analysis['releases'],
  time: number | undefined,
  options: AnalysisOptions,
  warnings: string[],
): Split {
  const found =
    wanted === 'latest'
      ? (releases.findLast(({ release }) => !release.isFromBrowser) ?? releases.at(-1))
      : (releases.find(({ release }) => release.name === wanted) ??
        releases.find(({ release }) => isRelease(release.name, wanted)));
  if (found) return { release: found.release.name, time: found.time };
  if (time !== undefined) return { time };
  if (wanted === 'latest')
    throw new CliError(
      'no report has a release. Set ERRHUB_RELEASE where the application runs, or give --compare a time',
    );
  const latestNames = releases.slice(-5).map(({ release }) => release.name);
  const known = latestNames.join(', ') || 'none';
  const message = `no report has the release "${wanted}". The latest releases in the log are: ${known}`;
  // A release without errors does not appear in the log. With `--fail-on`, as used in CI, that must count as
  // success, so an unknown release is only a warning.
  if (options['fail-on'] === undefined || releases.length === 0) throw new CliError(message);
  warnings.push(message);
  return { release: wanted, time: Infinity };
}

function comparisonWarnings(stats: GroupStats, { time, release }: Split): string[] {
  const hasEarlier =
    stats.allTimes.first < time ||
    [...stats.releases.values()].some(({ name }) => release !== undefined && name !== release);
  return [
    !hasEarlier && 'the log has no report from before the split, so every group is new. Add an older log',
    stats.groupVersions.size > 1 &&
      'the log has reports of two grouping versions, from errhub 0.4.0 and from earlier. One bug may show as both gone and new',
    stats.untimed > 0 &&
      `${pluralize(stats.untimed, 'report')} without a time cannot be compared by time or rate. Log with timestamps`,
  ].filter((text) => text !== false);
}

export function splitLabel({ release, time }: Split): string {
  return release === undefined ? new Date(time).toISOString() : `release ${release}`;
}

/** Returns notes about errors that were not counted, for example because `--ignore` lists them. */
export function omissionsOf({ stats: { ignored, unselectable }, read }: Analysis): string[] {
  return [
    ignored.groups > 0 &&
      `Ignored: ${pluralize(ignored.count, 'report')} in ${pluralize(ignored.groups, 'group')}.`,
    unselectable > 0 &&
      `There may be more: the log has ${pluralize(unselectable, 'rate-limited error')} without a user or tags.`,
    read.ignoredPlain > 0 &&
      `Not counted: ${pluralize(read.ignoredPlain, 'error')} from other loggers. Add --all to count them.`,
  ].filter((text) => text !== false);
}

/** Returns the number of groups with each status. A status that no group has is left out. */
export function statusCountsOf({ rows }: Analysis): [status: string, count: number][] {
  const countOf = (status: string): number => rows.filter(({ change }) => change?.status === status).length;
  return STATUSES.map((status): [string, number] => [status, countOf(status)]).filter(
    ([, count]) => count > 0,
  );
}
