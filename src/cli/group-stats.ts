// A log's reports, summed up by group in bounded memory.

import { SEVERITIES, type Severity } from '../errors/context.js';
import { detachString } from '../internal/memoize.js';
import { redactAndTruncate } from '../internal/truncate.js';
import type { Report } from '../report/report.js';
import { CompactSet } from './compact-set.js';
import { groupIn, locationOf, userOf, weightOf } from './report-fields.js';
import { type Counts, Timeline } from './timeline.js';

export interface Group {
  readonly id: string;
  count: number;
  users: number;
  /** The worst among its reports. */
  severity: Severity;
  unhandled: boolean;
  /** These are of its latest report. */
  name: string;
  message: string;
  location: string;
  /** ISO times, or `''` if none of its reports has one. */
  firstSeen: string;
  lastSeen: string;
  readonly counts: Counts;
  details?: Details | undefined;
}

/** What only the page shows. */
export interface Details {
  /** Newest first. */
  latest: { report: Report; size: number }[];
  routes: Map<string, number>;
  users: Map<string, number>;
  tags: Map<string, number>;
}

export const MAX_GROUPS = 20_000;
/** The reports of all further groups are counted under this one. */
export const OTHERS = 'others';
const MAX_TEXT_LENGTH = 500;
const MAX_LATEST_REPORTS = 3;
const MAX_VALUES = 100;
/** Past either, the rarer half of the groups lose their details. */
const MAX_DETAILED_GROUPS = 1000;
const MAX_DETAILS_SIZE = 16 * 1024 * 1024;

export class GroupStats {
  readonly timeline = new Timeline();
  readonly all: Counts = { width: 0, bins: new Map() };
  count = 0;
  users = 0;
  readonly #keepsDetails: boolean;
  readonly #groups = new Map<string, Group>();
  readonly #detailed = new Set<Group>();
  readonly #seen = new CompactSet();
  /** The latest reports of recent groups. Parsing frames is the slowest step, so it waits until the end. */
  readonly #undescribed = new Map<Group, Report>();
  #undescribedSize = 0;
  #detailsSize = 0;

  constructor(keepsDetails: boolean) {
    this.#keepsDetails = keepsDetails;
  }

  /** A report that has been added before is passed over. `size` is that of its text. */
  add(report: Report, size: number): void {
    if (!this.#seen.add(report.id)) return;
    const { time, severity } = report;
    const [group, weight, user] = [this.#groupOf(report), weightOf(report), userOf(report)];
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

  /** Most frequent first. */
  groups(): Group[] {
    this.#describe();
    return [...this.#groups.values()].sort(
      (a, b) => b.count - a.count || compare(b.lastSeen, a.lastSeen) || compare(a.id, b.id),
    );
  }

  #groupOf(report: Report): Group {
    const groupId = groupIn(report);
    const id = this.#groups.size < MAX_GROUPS || this.#groups.has(groupId) ? groupId : OTHERS;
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
      const texts = group.id === OTHERS ? ['Other groups', '', ''] : [name, message, locationOf(error)];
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

/** Counts a value. Among very many the rare ones are forgotten, so a count may be too low, but a common value stays. */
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
