// Implements `--compare`. It splits a log into "before" and "after" at a release or a time, and gives each
// group (all reports of one bug) a status such as "new" or "worse".
import type { Group, Release } from './group.js';
import { isHigherRate, type Observation } from './rate-test.js';
import type { ReleaseHistory } from './release-history.js';
import type { Period } from './time-counts.js';

/** How a bug changed between the two periods that `--compare` compares, with the most urgent status first. */
export const STATUSES = ['new', 'back', 'worse', 'same', 'better', 'quiet', 'gone'] as const;
export type Status = (typeof STATUSES)[number];

export interface Change {
  status: Status;
  before: number;
  after: number;
  /**
   * True if `before` and `after` are estimated from timestamps, because the reports do not name the release.
   */
  isEstimate: boolean;
}

/** The point that divides a log into "before" and "after": a release, or a time in milliseconds. */
export type Split = { release: string; time: number } | { release?: undefined; time: number };

/**
 * A bug that has stopped is "gone" only if its old rate predicts at least this many more reports. Otherwise
 * the silence may be chance, and its status is "quiet".
 */
const MIN_EXPECTED = 3;

/** The counts and durations that decide whether a bug is new, worse, gone and so on. */
interface Evidence extends Omit<Change, 'status'> {
  wasSeenBefore: boolean;
  /**
   * True if the bug is absent from the release just before the compared one. If it occurs in an older release
   * and occurs again now, its status is "back".
   */
  skipsPrevious: boolean;
  baseline: Observation;
  duration: number;
}

/**
 * Returns a function that compares one bug's reports before and after `split`, which is a release or a time.
 * `window` is the period that `--since` and `--until` select.
 */
export function comparer(history: ReleaseHistory, split: Split, window: Period): (group: Group) => Change {
  const durationOf = (first: number, last: number): number =>
    Math.max(1, Math.min(last, window.last) - Math.max(first, window.first));
  const { period } = history;
  const [server, browser] = [false, true].map((isFromBrowser) =>
    sidesOf(history.releasesOf(isFromBrowser)),
  ) as [Sides, Sides];

  /**
   * Divides releases into those before and after the point that `--compare` names, and works out how long
   * each side was running. It is called once for the server's releases and once for the browser's.
   */
  function sidesOf(releases: Release[]) {
    const named = releases.find(({ name }) => name === split.release);
    const older = named
      ? releases.slice(0, releases.indexOf(named))
      : releases.filter((release) => history.periodOf(release).first < split.time);
    // Reports without a release share one entry with an empty name. They may come from any version, so that
    // entry is chosen only if no release has a name.
    const lastOf = (list: Release[]): Release | undefined =>
      list.findLast(({ name }) => name !== '') ?? list.at(-1);
    const newest = lastOf(older);
    // Detects a rollback: `newest` stopped reporting, and an older release reported several errors after
    // that. The older release is then the one to compare with.
    const endOfNewest = newest ? history.periodOf(newest).last + 1 : Infinity;
    const isRestored = ({ name, times }: Release): boolean =>
      name !== '' && times.countBefore(split.time) - times.countBefore(endOfNewest) >= MIN_EXPECTED;
    const previous = older.findLast(isRestored) ?? newest;
    const beforePrevious = previous && lastOf(older.slice(0, older.indexOf(previous)));
    const { end, start } = named ? history.handover(previous, named) : { end: split.time, start: split.time };
    const previousStart =
      previous && beforePrevious ? history.handover(beforePrevious, previous).start : period.first;
    const newer = releases.slice(older.length).map((release) => history.periodOf(release).last);
    // After a rollback, the old release is the last to report, and the new one served only until its last
    // report.
    const isRolledBack = named && previous && history.periodOf(previous).last > Math.max(...newer);
    const untilRollback = isRolledBack ? durationOf(split.time, Math.max(...newer)) : Infinity;
    const duration = Math.min(durationOf(start, period.last), untilRollback);
    return { named, older: new Set(older), previous, previousStart, end, duration };
  }
  type Sides = ReturnType<typeof sidesOf>;

  function byRelease(group: Group, { older, previous, previousStart, end, duration }: Sides): Evidence {
    const earlier = [...group.releases].filter(([release]) => older.has(release));
    const before = earlier.reduce((sum, [, count]) => sum + count, 0);
    const inPrevious = previous && group.releases.get(previous);
    return {
      before,
      after: group.count - before,
      isEstimate: false,
      wasSeenBefore: earlier.length > 0,
      skipsPrevious: inPrevious === undefined,
      baseline: {
        count: inPrevious ?? before,
        duration: durationOf(inPrevious === undefined ? period.first : previousStart, end),
      },
      duration,
    };
  }

  function byTime(group: Group, { previous, older }: Sides): Evidence {
    const { times } = group;
    const timed = times.countBefore(Infinity);
    const isExact = split.release === undefined;
    const before = isExact ? group.countBeforeSplit : Math.round(times.countBefore(split.time));
    const starts = [...group.releases.keys()].map((release) => history.periodOf(release).first);
    const hasReleases = older.size > 1 && [...group.releases.keys()].some(({ name }) => name);
    const hasPrevious = isExact && hasReleases && previous !== undefined && previous.name !== '';
    return {
      before,
      after: timed - before,
      isEstimate: !isExact && times.first < split.time && times.last >= split.time,
      wasSeenBefore: !(Date.parse(group.firstSeen) >= split.time),
      skipsPrevious: hasPrevious && group.lastBeforeSplit < history.periodOf(previous).first,
      // The old rate is measured from the first release that has the bug, because it could not occur earlier.
      baseline: {
        count: before,
        duration: durationOf(Math.max(period.first, Math.min(...starts)), Math.min(split.time, period.last)),
      },
      duration: durationOf(split.time, period.last),
    };
  }

  return (group) => {
    const releases = [...group.releases.keys()];
    const sides = releases.every(({ isFromBrowser }) => isFromBrowser) ? browser : server;
    const usesReleases =
      sides.named && (releases.some(({ name }) => name !== '') || group.times.last < split.time);
    const evidence = usesReleases ? byRelease(group, sides) : byTime(group, sides);
    const { before, after, isEstimate } = evidence;
    return { status: statusOf(evidence), before, after, isEstimate };
  };
}

function statusOf({ after, wasSeenBefore, skipsPrevious, baseline, duration }: Evidence): Status {
  if (!wasSeenBefore) return 'new';
  if (after === 0) return (baseline.count / baseline.duration) * duration >= MIN_EXPECTED ? 'gone' : 'quiet';
  if (skipsPrevious) return 'back';
  const now = { count: after, duration };
  // Durations are at least 1 ms. That value means that the "before" or "after" period is empty, so there are
  // no rates to compare.
  if (baseline.duration <= 1 || duration <= 1) return 'same';
  return isHigherRate(now, baseline) ? 'worse' : isHigherRate(baseline, now) ? 'better' : 'same';
}
