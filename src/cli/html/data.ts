// The data that `errhub top --html` embeds in its page, for the page's script to search and display. A
// "group" is all reports of one bug, like an issue in Sentry.

import type { ErrorNode, Report } from '../../report/report.js';
import type { Axis } from '../stats/time-counts.js';
import type { ValueKind } from '../stats/value-index.js';

export interface PageData {
  /** The log file names, for use in the `errhub` commands that the page suggests to the reader. */
  files: string;
  axis: Axis;
  /** Each release, with the time of its first report. */
  releases: ReleaseMark[];
  /** Every user, route and tag that can be searched for. */
  values: string[];
  /** Every distinct line of the stack traces in the sample reports. */
  lines: string[];
  /** The number of hex digits that are stored for each report id. */
  idLength: number;
  /** The number of groups (distinct bugs) that were left out to keep the page small. */
  omittedGroups: number;
  /** One entry for each bug, in the same order as the rows on the page. */
  groups: GroupData[];
}

export interface ReleaseMark {
  name: string;
  time: number;
}

export interface GroupData {
  id: string;
  count: number;
  users: number;
  suppressed: number;
  /** The severity and the `--compare` status (such as "new") as numbers for sorting. 0 is the most urgent. */
  severity: number;
  status: number;
  firstSeen: string;
  lastSeen: string;
  /** The failing line of code. */
  code?: string | undefined;
  series: number[];
  /** The number of reports in each release. A release is given as an index into `PageData.releases`. */
  releases: [release: number, count: number][];
  /** The users, routes and tags of this bug's reports, as indexes into `PageData.values`. */
  values: number[];
  /** The most frequent users, routes and tags, each as an index into `PageData.values` and a report count. */
  mostCommon: Record<Exclude<ValueKind, 'ids'>, [value: number, count: number][]>;
  /** The first `PageData.idLength` digits of each report id, joined into one string to save space. */
  ids: string;
  /** The lists, such as `'users'`, that reached a size limit, so that some of their values are missing. */
  incomplete: ValueKind[];
  samples: PackedReport[];
}

/**
 * An error whose stack trace is a list of positions in `PageData.lines`. Stack traces repeat, so this saves
 * space.
 */
export interface PackedError extends Omit<ErrorNode, 'stack' | 'cause' | 'errors'> {
  frames: number[];
  cause?: PackedError | undefined;
  errors?: PackedError[] | undefined;
}

export type PackedReport = Omit<Report, 'error'> & { error: PackedError };
