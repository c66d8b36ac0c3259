// Counts reports in time intervals ("bins"), as in a histogram. The time range of a log is unknown until all
// of it has been read, so the bins start narrow, and are merged into wider ones when there are too many.

const SECOND = 1000;
export const HOUR: number = 3600 * SECOND;
/**
 * The possible lengths of one histogram interval, from 1 second to 12 hours. Above that, the length doubles.
 * Each is a multiple of the one before it, so that intervals can be merged exactly.
 */
const WIDTHS = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200].map(
  (seconds) => seconds * SECOND,
);
const MAX_CHART_BINS = 60;
/**
 * Reports that are this far from the bulk of a log, such as those from a wrong clock, are left out of the
 * charts.
 */
const OUTLIER_GAP = 180 * 24 * HOUR;

/** A period, in milliseconds since 1970. */
export interface Period {
  first: number;
  last: number;
}

/** The time axis that all charts share. It has `length` bins of `width` milliseconds, from `start`. */
export interface Axis extends Period {
  start: number;
  width: number;
  length: number;
}

export class TimeCounts implements Period {
  first = Infinity;
  last = -Infinity;
  width = SECOND;
  /**
   * The start time and the count of each bin that is not empty, as pairs in one sorted list, to save memory.
   */
  #bins: number[] = [];
  readonly #maxBins: number;

  /**
   * `maxBins` limits the number of time intervals (bins) that are stored. Empty ones do not count, so one
   * report with a far-off time does not force all intervals to become wide.
   */
  constructor(maxBins = MAX_CHART_BINS + 12) {
    this.#maxBins = maxBins;
  }

  add(time: number, count: number): void {
    if (time < this.first) this.first = time;
    if (time > this.last) this.last = time;
    this.#addToBin(time, count);
    while (this.#bins.length > 2 * this.#maxBins) {
      const entries = this.entries();
      this.width = wider(this.width);
      this.#bins = [];
      for (const entry of entries) this.#addToBin(...entry);
    }
  }

  entries(): [start: number, count: number][] {
    const entries: [number, number][] = [];
    for (let at = 0; at < this.#bins.length; at += 2)
      entries.push([this.#bins[at] as number, this.#bins[at + 1] as number]);
    return entries;
  }

  /**
   * Returns the number of reports before `time`. Only a count per time interval is stored, so the reports in
   * the interval that contains `time` are assumed to be spread evenly.
   */
  countBefore(time: number): number {
    return this.entries().reduce((sum, [start, count]) => {
      const [from, to] = [Math.max(start, this.first), Math.min(start + this.width, this.last + 1)];
      return sum + count * Math.min(1, Math.max(0, (time - from) / (to - from)));
    }, 0);
  }

  /** Returns the period from the first to the last report, leaving out those outside `period`. */
  within(period: Period): Period {
    if (this.first >= period.first && this.last <= period.last) return this;
    const starts = this.entries()
      .map(([start]) => start)
      .filter((start) => start + this.width > period.first && start <= period.last);
    const first = this.first >= period.first ? this.first : (starts[0] ?? this.first);
    const last = this.last <= period.last ? this.last : (starts.at(-1) ?? this.last) + this.width - 1;
    return { first: Math.max(period.first, first), last: Math.min(period.last, last) };
  }

  /**
   * Returns the period with the most reports. A gap of over 180 days, as from a wrong clock, ends a period.
   */
  mainPeriod(): Period {
    let best = { first: Infinity, last: -Infinity, count: 0 };
    let current = best;
    for (const [start, count] of this.entries()) {
      if (start - current.last > OUTLIER_GAP) current = { first: start, last: start, count: 0 };
      current.last = start + this.width - 1;
      current.count += count;
      if (current.count >= best.count) best = current;
    }
    return { first: Math.max(best.first, this.first), last: Math.min(best.last, this.last) };
  }

  /**
   * Returns the report count for each bar of a chart. A bar must cover at least `this.width` milliseconds.
   */
  seriesOn({ start, width, length }: Axis): number[] {
    const series = new Array<number>(length).fill(0);
    for (const [time, count] of this.entries()) {
      const index = Math.floor((time - start) / width);
      if (index >= 0 && index < length) series[index] = (series[index] as number) + count;
    }
    return series;
  }

  #addToBin(time: number, count: number): void {
    const bins = this.#bins;
    const start = time - (time % this.width);
    // A log is usually in order, so the binary search is rarely needed.
    let at = bins.length;
    if (bins[at - 2] === start) at -= 2;
    else if (at > 0 && (bins[at - 2] as number) > start) {
      for (let low = 0; low < at; ) {
        const middle = ((low + at) >> 2) << 1;
        if ((bins[middle] as number) < start) low = middle + 2;
        else at = middle;
      }
    }
    if (bins[at] === start) bins[at + 1] = (bins[at + 1] as number) + count;
    else bins.splice(at, 0, start, count);
  }
}

export function axisOf({ first, last }: Period, minWidth: number): Axis {
  const lengthWith = (width: number): number =>
    Math.max(0, Math.floor(last / width) - Math.floor(first / width) + 1);
  let width = minWidth;
  while (lengthWith(width) > MAX_CHART_BINS) width = wider(width);
  return { first, last, start: first - (first % width), width, length: lengthWith(width) };
}

function wider(width: number): number {
  return WIDTHS.find((each) => each > width) ?? width * 2;
}
