// The data that the command embeds in the HTML report, for the report's script to search and display.
import type { ErrorNode, Report } from '../../report/report.js';
import type { Axis } from '../stats/time-counts.js';

export type ValueKind = 'users' | 'routes' | 'tags' | 'ids';

export interface PageData {
  /** The names of the logs, for the commands that the page suggests. */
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
  /** The number of groups that are not on the page. */
  omittedGroups: number;
  /** In the order of the page's rows. */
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
  /** The severity and the status as ranks, in which 0 is the most urgent. */
  severity: number;
  status: number;
  firstSeen: string;
  lastSeen: string;
  /** The failing line of code. */
  code?: string | undefined;
  series: number[];
  /** Pairs of a position in `PageData.releases` and a count. */
  releases: [release: number, count: number][];
  /** Positions in `PageData.values`. */
  values: number[];
  /** Pairs of a position in `PageData.values` and a count. */
  mostCommon: Record<Exclude<ValueKind, 'ids'>, [value: number, count: number][]>;
  /** The starts of the group's report ids, joined into one string. */
  ids: string;
  /** The kinds of values of which some are missing from the page. */
  incomplete: ValueKind[];
  samples: PackedReport[];
}

/** An error whose stack trace is a list of positions in `PageData.lines`. Stack traces repeat, so this saves space. */
export interface PackedError extends Omit<ErrorNode, 'stack' | 'cause' | 'errors'> {
  frames: number[];
  cause?: PackedError | undefined;
  errors?: PackedError[] | undefined;
}

export type PackedReport = Omit<Report, 'error'> & { error: PackedError };
