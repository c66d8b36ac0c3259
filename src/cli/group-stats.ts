// Computes statistics for each group of reports in a log, with a bounded amount of memory. A group is all the
// reports of the same problem, like an issue in Sentry.

import { SEVERITIES, type Severity } from '../errors/context.js';
import { detachString } from '../internal/memoize.js';
import { redactAndTruncate } from '../internal/truncate.js';
import type { Report } from '../report/report.js';
import { errorCountOf } from '../report/report.js';
import { CompactSet } from './compact-set.js';
import { groupIdOf, locationOf, userOf } from './report-fields.js';
import { type Histogram, Timeline } from './timeline.js';

export interface Group {
  readonly id: string;
  count: number;
  users: number;
  /** The highest severity of any report in the group. */
  severity: Severity;
  unhandled: boolean;
  /** `name`, `message` and `location` are taken from the most recent report in the group. */
  name: string;
  message: string;
  location: string;
  /** `firstSeen` and `lastSeen` are ISO timestamps, or `''` if no report in the group has a time. */
  firstSeen: string;
  lastSeen: string;
  readonly counts: Histogram;
  details?: Details | undefined;
}

/** Extra data about a group, which is collected only for the HTML output of `errhub top --html`. */
export interface Details {
  /** The group's most recent reports, newest first. `size` is the length of the report's text in the log. */
  latest: { report: Report; size: number }[];
  routes: Map<string, number>;
  users: Map<string, number>;
  tags: Map<string, number>;
}

export const MAX_GROUPS = 20_000;
/**
 * The id of a catch-all group. Once `MAX_GROUPS` groups exist, reports of any new group are counted in it.
 */
export const OVERFLOW_ID = 'others';
const MAX_TEXT_LENGTH = 500;
const MAX_LATEST_REPORTS = 3;
/** The maximum number of distinct routes, users or tags that are counted for one group. */
const MAX_VALUES = 100;
/**
 * Memory limits for the details that the HTML output shows: the number of groups that have details, and the
 * total size of their stored reports. When either limit is exceeded, the less frequent half of those groups
 * lose their details.
 */
const MAX_DETAILED_GROUPS = 1000;
const MAX_DETAILS_SIZE = 16 * 1024 * 1024;

export class GroupStats {
  readonly timeline = new Timeline();
  readonly all: Histogram = { width: 0, bins: new Map() };
  count = 0;
  users = 0;
  readonly #keepsDetails: boolean;
  readonly #groups = new Map<string, Group>();
  readonly #detailed = new Set<Group>();
  /** The report ids and users that have already been counted, so that each is counted only once. */
  readonly #seen = new CompactSet();
  /**
   * The latest report of each group whose name, message and location still need to be updated. Finding the
   * location requires parsing stack frames, which is the slowest step. `#describe` therefore does it in
   * batches: at the end, or when these reports use too much memory.
   */
  readonly #undescribed = new Map<Group, Report>();
  #undescribedSize = 0;
  #detailsSize = 0;

  constructor(keepsDetails: boolean) {
    this.#keepsDetails = keepsDetails;
  }

  /**
   * Adds a report to the statistics, unless a report with the same id has already been added. `size` is the
   * length of the report's text in the log, and is used to estimate memory use.
   */
  add(report: Report, size: number): void {
    if (!this.#seen.add(report.id)) return;
    const { time, severity } = report;
    const [group, weight, user] = [this.#groupOf(report), errorCountOf(report), userOf(report)];
    this.count += weight;
    group.count += weight;
    group.unhandled ||= report.unhandled;
    if (SEVERITIES.indexOf(severity) < SEVERITIES.indexOf(group.severity)) group.severity = severity;
    if (user !== undefined && this.#seen.add(`${group.id} ${user}`)) {
      group.users++;
      if (this.#seen.add(` ${user}`)) this.users++;
    }
    if (time !== '') {
      if (group.firstSeen === '' || time < group.firstSeen) group.firstSeen = time;
      const ms = Date.parse(time);
      for (const counts of [group.counts, this.all]) this.timeline.add(counts, ms, weight);
    }
    if (time >= group.lastSeen) {
      group.lastSeen = time;
      this.#undescribed.set(group, report);
      this.#undescribedSize += size;
      if (this.#undescribedSize > MAX_DETAILS_SIZE / 2) this.#describe();
    }
    if (this.#keepsDetails) this.#addDetails(group, report, size, weight);
  }

  /** Returns all groups, sorted so that the group with the most reports is first. */
  groups(): Group[] {
    this.#describe();
    return [...this.#groups.values()].sort(
      (a, b) => b.count - a.count || compare(b.lastSeen, a.lastSeen) || compare(a.id, b.id),
    );
  }

  #groupOf(report: Report): Group {
    const groupId = groupIdOf(report);
    const id = this.#groups.size < MAX_GROUPS || this.#groups.has(groupId) ? groupId : OVERFLOW_ID;
    let group = this.#groups.get(id);
    if (!group) {
      const texts = { name: '', message: '', location: '', firstSeen: '', lastSeen: '' };
      group = {
        id: detachString(id),
        count: 0,
        users: 0,
        severity: 'debug',
        unhandled: false,
        ...texts,
        counts: { width: 0, bins: new Map() },
      };
      this.#groups.set(group.id, group);
    }
    return group;
  }

  #describe(): void {
    for (const [group, { name, message, error }] of this.#undescribed) {
      const texts = group.id === OVERFLOW_ID ? ['Other groups', '', ''] : [name, message, locationOf(error)];
      [group.name = '', group.message = '', group.location = ''] = texts.map(truncate);
    }
    this.#undescribed.clear();
    this.#undescribedSize = 0;
  }

  #addDetails(group: Group, report: Report, size: number, weight: number): void {
    group.details ??= { latest: [], routes: new Map(), users: new Map(), tags: new Map() };
    const { latest, routes, users, tags } = group.details;
    const { method = '', route, url } = report.request ?? {};
    const path = route ?? url?.split('?')[0];
    if (path) increment(routes, `${method} ${path}`.trim(), weight);
    increment(users, userOf(report), weight);
    for (const [key, value] of Object.entries(report.tags ?? {})) increment(tags, `${key}: ${value}`, weight);
    const index = latest.findIndex((other) => other.report.time <= report.time);
    latest.splice(index === -1 ? latest.length : index, 0, { report, size });
    this.#detailsSize += size - (latest.length > MAX_LATEST_REPORTS ? (latest.pop()?.size ?? 0) : 0);
    this.#detailed.add(group);
    if (this.#detailed.size > MAX_DETAILED_GROUPS || this.#detailsSize > MAX_DETAILS_SIZE)
      this.#evictRareDetails();
  }

  #evictRareDetails(): void {
    for (const group of [...this.#detailed]
      .sort((a, b) => b.count - a.count)
      .slice(this.#detailed.size >> 1)) {
      for (const { size } of group.details?.latest ?? []) this.#detailsSize -= size;
      group.details = undefined;
      this.#detailed.delete(group);
    }
  }
}

/**
 * Adds `weight` to the count of a value, such as a route. When the map has too many distinct values, the less
 * frequent half is removed. A count can therefore be too low, but frequent values stay in the map.
 */
function increment(counts: Map<string, number>, rawValue: string | undefined, weight: number): void {
  if (rawValue === undefined) return;
  const value = rawValue.length > MAX_VALUES ? truncate(rawValue) : rawValue;
  counts.set(value, (counts.get(value) ?? 0) + weight);
  if (counts.size > MAX_VALUES)
    for (const [rare] of mostCommon(counts).slice(MAX_VALUES / 2)) counts.delete(rare);
}

export function mostCommon(counts: Map<string, number>): [value: string, count: number][] {
  return [...counts].sort((a, b) => b[1] - a[1] || compare(a[0], b[0]));
}

function truncate(text: string): string {
  return detachString(redactAndTruncate(text, [], MAX_TEXT_LENGTH));
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
