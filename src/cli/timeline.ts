// Counts over time, for a log whose span is known only at its end.

const SECOND = 1000;
const HOUR = 3600 * SECOND;
/** Each divides the next, and they double from there, so counts can always be merged into wider bins. */
const WIDTHS = [1, 5, 15, 30, 60, 300, 900, 1800]
  .map((seconds) => seconds * SECOND)
  .concat([1, 3, 6, 12].map((hours) => hours * HOUR));
const MAX_BINS = 60;

/** One group's counts, by the number of their bin since 1970. */
export interface Counts {
  width: number;
  bins: Map<number, number>;
}

export class Timeline {
  first = Infinity;
  last = -Infinity;
  /** Of one bin, in milliseconds. */
  width = SECOND;

  get start(): number {
    return Math.floor(this.first / this.width) * this.width;
  }

  get length(): number {
    return Math.max(0, Math.floor(this.last / this.width) - Math.floor(this.first / this.width) + 1);
  }

  add(counts: Counts, time: number, weight: number): void {
    this.first = Math.min(this.first, time);
    this.last = Math.max(this.last, time);
    while (this.length > MAX_BINS) this.width = WIDTHS.find((width) => width > this.width) ?? this.width * 2;
    const bins = this.#binsOf(counts);
    const bin = Math.floor(time / this.width);
    bins.set(bin, (bins.get(bin) ?? 0) + weight);
  }

  /** The count in each bin from the first to the last. */
  seriesOf(counts: Counts): number[] {
    const bins = this.#binsOf(counts);
    return Array.from({ length: this.length }, (_, index) => bins.get(this.start / this.width + index) ?? 0);
  }

  #binsOf(counts: Counts): Map<number, number> {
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
