// Collects the statistics of each group (all reports of one bug) in a log, in a bounded amount of memory.
import { SEVERITIES } from '../../errors/context.js';
import { detachString } from '../../internal/memoize.js';
import { errorCountOf, type Report } from '../../report/report.js';
import type { Filter } from '../filter.js';
import { formatNumber, pluralize } from '../numbers.js';
import { groupIdOf, isSummary, userOf } from '../report-fields.js';
import { CompactSet } from './compact-set.js';
import { createGroup, type Group, headlineOf, type Release } from './group.js';
import { TimeCounts } from './time-counts.js';
import { createGroupValues, ValueIndex } from './value-index.js';

const MAX_GROUPS = 20_000;
/** If a log has too many distinct bugs for memory, the rarest are added up in one row, which has this id. */
export const OTHERS = 'others';
const MAX_RELEASES = 2000;
const MAX_RELEASE_LENGTH = 200;
/** The maximum number of (bug, release) pairs that get their own counter. This limits memory use. */
const MAX_RELEASE_COUNTS = 400_000;
const MAX_SAMPLES_SIZE = 16 * 1024 * 1024;
const FINE_BINS = 1000;

export interface StatsOptions {
  filter: Filter;
  /** Whether to keep sample reports, users, routes and tags. */
  hasDetails: boolean;
  /** If `--compare` was given a time, that time in milliseconds. Reports before it are counted separately. */
  splitTime?: number | undefined;
  isIgnored?: ((groupId: string) => boolean) | undefined;
}

export class GroupStats {
  /** The times of all reports, and of those that pass the filters. */
  readonly allTimes = new TimeCounts(FINE_BINS);
  readonly times = new TimeCounts(FINE_BINS);
  readonly releases = new Map<string, Release>();
  readonly index = new ValueIndex();
  /** The versions of the grouping algorithm seen in the log. One bug has a different hash in each version. */
  readonly groupVersions = new Set<number>();
  readonly ignored = { groups: 0, count: 0 };
  count = 0;
  users = 0;
  suppressed = 0;
  /**
   * The number of rate-limited errors that `--user` or `--tag` cannot select, because their values are
   * unknown.
   */
  unselectable = 0;
  /** The number of reports that have no time. */
  untimed = 0;

  readonly #options: StatsOptions;
  readonly #groups = new Map<string, Group>();
  readonly #others = createGroup(OTHERS, true);
  readonly #reportIds = new CompactSet();
  /**
   * Remembers what was already counted, so that nothing counts twice: users, the users of each bug, and the
   * bugs that `--ignore` lists.
   */
  readonly #counted = new CompactSet();
  readonly #dropped = new Set<string>();
  #samplesSize = 0;
  #releaseCounts = 0;

  constructor(options: StatsOptions) {
    this.#options = options;
  }

  /**
   * Counts a report, unless one with the same id was counted. `size` is the length of its text in the log.
   */
  add(report: Report, size: number): void {
    if (!this.#reportIds.add(report.id)) return;
    const { filter, isIgnored, splitTime = -Infinity } = this.#options;
    const { time } = report;
    const ms = Date.parse(time);
    const id = groupIdOf(report);
    const release = this.#releaseOf(report);
    if (time !== '') {
      this.allTimes.add(ms, errorCountOf(report));
      release.times.add(ms, errorCountOf(report));
    }
    if (!report.fingerprint) this.groupVersions.add(report.groupVersion ?? 1);
    const count = filter.countOf(report);
    if (filter.isByValue) this.unselectable += errorCountOf(report) - 1;
    if (isIgnored?.(id)) {
      this.ignored.count += count;
      if (count > 0 && this.#counted.add(`ignored ${id}`)) this.ignored.groups++;
      return;
    }

    const group = this.#groupWith(id);
    if (group.releases.size === 0 || (time !== '' && (group.firstSeen === '' || time < group.firstSeen))) {
      group.firstSeen = time;
      group.firstRelease = release.name;
    }
    this.#countRelease(group, release, count);
    if (ms < splitTime) {
      group.countBeforeSplit += count;
      group.lastBeforeSplit = Math.max(group.lastBeforeSplit, ms);
    }
    if (count === 0) return;
    this.#count(group, report, count);
    if (time === '') this.untimed += count;
    else {
      group.times.add(ms, count);
      this.times.add(ms, count);
    }
    this.#keepSample(group, report, size);
  }

  /** Returns the groups that pass the filters, with the most frequent first. */
  groups(): Group[] {
    const groups = [...this.#groups.values()].filter(({ count }) => count > 0);
    for (const group of groups) {
      describe(group);
      group.isEstimate ||= this.#counted.isFull || this.#reportIds.isFull;
    }
    groups.sort((a, b) => b.count - a.count || compare(b.lastSeen, a.lastSeen) || compare(a.id, b.id));
    this.#others.headline.name = 'Other groups';
    return this.#others.count > 0 ? [...groups, this.#others] : groups;
  }

  /** Returns a warning for each memory limit that was reached, because some numbers are then not exact. */
  warnings(): string[] {
    const next = 'For exact numbers, read a smaller part of the log';
    return [
      this.#dropped.size > 0 &&
        `the log has over ${formatNumber(MAX_GROUPS)} groups, so ${pluralize(this.#others.count, 'report')} of the rarest ones are added up as "${OTHERS}". ${next}`,
      this.#reportIds.isFull &&
        `the log has over five million reports, so later duplicates count twice. ${next}`,
      this.#counted.isFull && `the log has too many users to count them all. ${next}`,
      this.releases.size >= MAX_RELEASES &&
        `releases after the first ${formatNumber(MAX_RELEASES)} are not told apart. ${next}`,
    ].filter((text) => text !== false);
  }

  #count(group: Group, report: Report, count: number): void {
    const { severity } = report;
    this.count += count;
    group.count += count;
    group.unhandled ||= report.unhandled;
    if (SEVERITIES.indexOf(severity) < SEVERITIES.indexOf(group.severity)) group.severity = severity;
    const user = userOf(report);
    if (isSummary(report) && count === errorCountOf(report) && !this.#options.filter.isByValue) {
      group.suppressed += count;
      this.suppressed += count;
    } else if (user !== undefined && !this.#counted.isFull && this.#counted.add(`${group.id} ${user}`)) {
      group.users++;
      if (this.#counted.add(` ${user}`)) this.users++;
    }
    if (!this.#options.hasDetails) return;
    group.values ??= createGroupValues();
    this.index.add(group.values, report);
  }

  #releaseOf({ release: whole = '', page }: Report): Release {
    const keyOf = (name: string): string => (page ? `browser\n${name}` : name);
    const wanted = whole.slice(0, MAX_RELEASE_LENGTH);
    const name = this.releases.size < MAX_RELEASES || this.releases.has(keyOf(wanted)) ? wanted : '';
    let release = this.releases.get(keyOf(name));
    if (!release) {
      const times = new TimeCounts(FINE_BINS / 4);
      release = { name: detachString(name), isFromBrowser: page !== undefined, times };
      this.releases.set(keyOf(release.name), release);
    }
    return release;
  }

  #countRelease(group: Group, release: Release, count: number): void {
    const { releases } = group;
    const earlier = releases.get(release);
    releases.set(release, (earlier ?? 0) + count);
    if (earlier !== undefined || ++this.#releaseCounts <= MAX_RELEASE_COUNTS || releases.size < 4) return;
    // Too many per-release counters exist. To limit memory, merge the counts of this bug's two oldest
    // releases.
    const [[oldest, first], [next, second]] = releases as unknown as [[Release, number], [Release, number]];
    releases.set(oldest, first + second).delete(next);
    group.isEstimate = true;
  }

  #groupWith(id: string): Group {
    let group = this.#groups.get(id);
    if (group) return group;
    if (this.#groups.size >= MAX_GROUPS) this.#dropRareGroups();
    group = createGroup(id, this.#dropped.has(id) || this.#dropped.size >= 10 * MAX_GROUPS);
    this.#groups.set(group.id, group);
    return group;
  }

  /**
   * Frees memory by merging rare bugs into one "others" row. The most frequent bugs are kept, and so are some
   * rare ones that are fatal or recent, so that a new outage stays visible.
   */
  #dropRareGroups(): void {
    const rare = [...this.#groups.values()]
      .sort((a, b) => b.count - a.count || compare(b.lastSeen, a.lastSeen))
      .slice(0.4 * MAX_GROUPS);
    rare.sort((a, b) => fatalRank(b) - fatalRank(a) || compare(b.lastSeen, a.lastSeen));
    const others = this.#others;
    for (const group of rare.slice(0.1 * MAX_GROUPS)) {
      this.#groups.delete(group.id);
      if (this.#dropped.size < 10 * MAX_GROUPS) this.#dropped.add(group.id);
      this.#dropSamples(group, 0);
      others.count += group.count;
      if (SEVERITIES.indexOf(group.severity) < SEVERITIES.indexOf(others.severity))
        others.severity = group.severity;
      if (group.lastSeen > others.lastSeen) others.lastSeen = group.lastSeen;
      if (others.firstSeen === '' || group.firstSeen < others.firstSeen) others.firstSeen = group.firstSeen;
    }
  }

  #keepSample(group: Group, report: Report, size: number): void {
    const { samples } = group;
    if (report.time >= group.lastSeen) group.lastSeen = report.time;
    else if (samples.length === 0) return;
    const index = samples.findIndex((other) => other.report.time <= report.time);
    samples.splice(index === -1 ? samples.length : index, 0, { report, size });
    this.#samplesSize += size;
    this.#dropSamples(group, this.#options.hasDetails ? 3 : 1);
    if (this.#samplesSize <= MAX_SAMPLES_SIZE) return;

    // The stored example reports use too much memory. First, keep only one for each bug. If that is not
    // enough, remove the last one too, starting with rare bugs that are not fatal.
    const groups = [...this.#groups.values()].filter((each) => each.samples.length > 0);
    groups.sort((a, b) => fatalRank(a) - fatalRank(b) || a.count - b.count);
    for (const each of groups) this.#dropSamples(each, 1);
    for (const each of groups) {
      if (this.#samplesSize <= MAX_SAMPLES_SIZE / 2) break;
      describe(each);
      this.#dropSamples(each, 0);
    }
  }

  #dropSamples({ samples }: Group, keep: number): void {
    while (samples.length > keep) this.#samplesSize -= samples.pop()?.size ?? 0;
  }
}

/**
 * Sets a bug's title and location from its latest stored report. This is slow, so it is done only after the
 * whole log is read, or just before that report is removed from memory.
 */
function describe(group: Group): void {
  const [latest] = group.samples;
  if (latest) group.headline = headlineOf(latest.report);
}

function fatalRank({ severity }: Group): number {
  return Number(severity === 'fatal');
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
