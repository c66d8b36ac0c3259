// Builds histograms of reports over time. The time range of a log is unknown until all of it has been read,
// so the histogram bins start narrow and are merged into wider bins as the range grows.

const SECOND = 1000;
const HOUR = 3600 * SECOND;
/**
 * The allowed widths of a histogram bin in milliseconds, from 1 second to 12 hours. Beyond 12 hours, the
 * width doubles at each step. Every width is a multiple of the previous one, so narrow bins merge exactly
 * into wider bins.
 */
const WIDTHS = [1, 5, 15, 30, 60, 300, 900, 1800]
  .map((seconds) => seconds * SECOND)
  .concat([1, 3, 6, 12].map((hours) => hours * HOUR));
const MAX_BINS = 60;

/**
 * A histogram of reports over time. `width` is the width of one bin in milliseconds, and `bins` maps a bin's
 * index (the Unix time in milliseconds divided by `width`) to the number of reports in that bin.
 */
export interface Histogram {
  width: number;
  bins: Map<number, number>;
}

/** The time axis that all histograms share, so that their charts cover the same time range. */
export class Timeline {
  first = Infinity;
  last = -Infinity;
  /** The current width of one histogram bin, in milliseconds. */
  width = SECOND;

  get start(): number {
    return Math.floor(this.first / this.width) * this.width;
  }

  get length(): number {
    return Math.max(0, Math.floor(this.last / this.width) - Math.floor(this.first / this.width) + 1);
  }

  add(counts: Histogram, time: number, weight: number): void {
    this.first = Math.min(this.first, time);
    this.last = Math.max(this.last, time);
    while (this.length > MAX_BINS) this.width = WIDTHS.find((width) => width > this.width) ?? this.width * 2;
    const bins = this.#binsOf(counts);
    const bin = Math.floor(time / this.width);
    bins.set(bin, (bins.get(bin) ?? 0) + weight);
  }

  /** Returns the number of reports in each bin, from the oldest bin to the newest. Empty bins are 0. */
  seriesOf(counts: Histogram): number[] {
    const bins = this.#binsOf(counts);
    return Array.from({ length: this.length }, (_, index) => bins.get(this.start / this.width + index) ?? 0);
  }

  /** Returns the bins of a histogram, after merging them if the timeline's bin width has grown. */
  #binsOf(counts: Histogram): Map<number, number> {
    if (counts.width === this.width) return counts.bins;
    const wider = new Map<number, number>();
    for (const [bin, count] of counts.bins) {
      const merged = Math.floor((bin * counts.width) / this.width);
      wider.set(merged, (wider.get(merged) ?? 0) + count);
    }
    Object.assign(counts, { width: this.width, bins: wider });
    return wider;
  }
}
