// Puts the releases in a log in order, and works out when each one replaced the one before it.
import type { Release } from './group.js';
import type { GroupStats } from './group-stats.js';
import type { Period } from './time-counts.js';

/**
 * The releases of one application in the order of their first reports, and what is known about the log's
 * times.
 */
export class ReleaseHistory {
  /**
   * The period that the log covers, without implausible times such as those from a wrong clock. It ends at
   * the log's last line, which may be after its last error.
   */
  readonly period: Period;
  readonly #stats: GroupStats;
  readonly #reported: Period;
  /** The average time between two reports. A release starts about this long before its first report. */
  readonly #meanGap: number;

  constructor(stats: GroupStats, endTime: number) {
    this.#stats = stats;
    this.#reported = stats.allTimes.mainPeriod();
    const { first, last } = this.#reported;
    const count = stats.allTimes.countBefore(last + 1) - stats.allTimes.countBefore(first);
    this.#meanGap = Math.max(1, (last - first) / Math.max(1, count - 1));
    const isEndPlausible = endTime > last && endTime - last < 180 * 86_400_000;
    const margin = this.#meanGap / 2;
    this.period = { first: first - margin, last: isEndPlausible ? endTime : last + margin };
  }

  periodOf(release: Release): Period {
    return release.times.within(this.#reported);
  }

  /**
   * Returns the server's or the browser's releases, oldest first. Without times, they are in the order of the
   * log.
   */
  releasesOf(isFromBrowser: boolean): Release[] {
    const releases = [...this.#stats.releases.values()].filter(
      (release) => release.isFromBrowser === isFromBrowser,
    );
    const starts = new Map(releases.map((release) => [release, this.periodOf(release).first]));
    return releases.sort((a, b) => (starts.get(a) as number) - (starts.get(b) as number) || 0);
  }

  /** Returns the time at which `previous` stopped serving and the time at which `next` started. */
  handover(previous: Release | undefined, next: Release): { end: number; start: number } {
    const { first } = this.period;
    if (!previous) return { end: first, start: Math.max(first, this.periodOf(next).first - this.#meanGap) };
    const [end, start] = [this.periodOf(previous).last, this.periodOf(next).first];
    if (end <= start) {
      // A long gap between two releases probably means that log data is missing, so most of the gap counts
      // for neither release.
      const margin = Math.min((start - end) / 2, 2 * this.#meanGap);
      return { end: end + margin, start: start - margin };
    }
    // In a rolling deploy, both releases run at once. A binary search picks one switch-over time: the moment
    // when the new release has sent as many reports as the old one has still to send. This divides the
    // overlap in proportion to their traffic.
    const previousTotal = previous.times.countBefore(end + 1);
    let [low, high] = [start, end];
    while (high - low > 1) {
      const middle = (low + high) / 2;
      if (next.times.countBefore(middle) < previousTotal - previous.times.countBefore(middle)) low = middle;
      else high = middle;
    }
    return { end: high, start: high };
  }
}
