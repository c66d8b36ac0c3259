// Implements `--compare`: splits a log at a release or a time, and gives each group a status.
import type { Group, Release } from './group.js';
import { isHigherRate, type Observation } from './rate-test.js';
import type { ReleaseHistory } from './release-history.js';
import type { Period } from './time-counts.js';

/** The statuses, with the most urgent first. */
export const STATUSES = ['new', 'back', 'worse', 'same', 'better', 'quiet', 'gone'] as const;
export type Status = (typeof STATUSES)[number];

export interface Change {
  status: Status;
  before: number;
  after: number;
  /** True if `before` and `after` were interpolated, because the group's reports do not name the release. */
  isEstimate: boolean;
}

/** The name of a release, or a time in milliseconds. */
export type Split = { release: string; time: number } | { release?: undefined; time: number };

/** A group counts as gone only if at least this many reports were expected at its old rate. */
const MIN_EXPECTED = 3;

/** What a status is decided from. */
interface Evidence extends Omit<Change, 'status'> {
  wasSeenBefore: boolean;
  /** True if the group occurs in an older release, but not in the one just before the split. */
  skipsPrevious: boolean;
  baseline: Observation;
  duration: number;
}

/** `window` is the period that `--since` and `--until` select. Returns a function that compares one group. */
export function comparer(history: ReleaseHistory, split: Split, window: Period): (group: Group) => Change {
  const durationOf = (first: number, last: number): number =>
    Math.max(1, Math.min(last, window.last) - Math.max(first, window.first));
  const { period } = history;
  const [server, browser] = [false, true].map((isBrowser) => sidesOf(history.releasesOf(isBrowser))) as [
    Sides,
    Sides,
  ];

  /** Divides the server's or the browser's releases at the split. */
  function sidesOf(releases: Release[]) {
    const named = releases.find(({ name }) => name === split.release);
    const older = named
      ? releases.slice(0, releases.indexOf(named))
      : releases.filter((release) => history.periodOf(release).first < split.time);
    // Reports without a release may come from anywhere, so they are the previous release only if there is no other.
    const lastOf = (list: Release[]): Release | undefined =>
      list.findLast(({ name }) => name !== '') ?? list.at(-1);
    const newest = lastOf(older);
    // If the newest of them was rolled back, an older release went on to report several errors after its last one.
    const endOfNewest = newest ? history.periodOf(newest).last + 1 : Infinity;
    const isRestored = ({ name, times }: Release): boolean =>
      name !== '' && times.countBefore(split.time) - times.countBefore(endOfNewest) >= MIN_EXPECTED;
    const previous = older.findLast(isRestored) ?? newest;
    const beforePrevious = previous && lastOf(older.slice(0, older.indexOf(previous)));
    const { end, start } = named ? history.handover(previous, named) : { end: split.time, start: split.time };
    const previousStart =
      previous && beforePrevious ? history.handover(beforePrevious, previous).start : period.first;
    const newer = releases.slice(older.length).map((release) => history.periodOf(release).last);
    // After a rollback, the old release is the last to report, and the new one served only until its last report.
    const isRolledBack = named && previous && history.periodOf(previous).last > Math.max(...newer);
    const duration = Math.min(
      durationOf(start, period.last),
      isRolledBack ? durationOf(split.time, Math.max(...newer)) : Infinity,
    );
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
    const hasPrevious =
      isExact &&
      previous !== undefined &&
      previous.name !== '' &&
      older.size > 1 &&
      [...group.releases.keys()].some(({ name }) => name);
    return {
      before,
      after: timed - before,
      isEstimate: !isExact && times.first < split.time && times.last >= split.time,
      wasSeenBefore: !(Date.parse(group.firstSeen) >= split.time),
      skipsPrevious: hasPrevious && group.lastBeforeSplit < history.periodOf(previous).first,
      // A bug that a release introduced could not occur before that release.
      baseline: {
        count: before,
        duration: durationOf(Math.max(period.first, Math.min(...starts)), Math.min(split.time, period.last)),
      },
      duration: durationOf(split.time, period.last),
    };
  }

  return (group) => {
    const releases = [...group.releases.keys()];
    const sides = releases.every(({ isBrowser }) => isBrowser) ? browser : server;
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
  // A duration of one millisecond means that the filters or the log leave nothing on that side.
  if (baseline.duration <= 1 || duration <= 1) return 'same';
  return isHigherRate(now, baseline) ? 'worse' : isHigherRate(baseline, now) ? 'better' : 'same';
}
