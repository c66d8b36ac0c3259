// Counts the users, routes and tags of each group, and remembers its report ids. The summary of a group and the
// search in the HTML report both use this. Memory is limited, and the index records when it has reached a limit.
import { detachString } from '../../internal/memoize.js';
import type { Report } from '../../report/report.js';
import { isSummary, routeOf, userOf } from '../report-fields.js';

export type Kind = 'users' | 'routes' | 'tags' | 'ids';

/** The number of characters that each kind of value may take in the HTML report. */
const LIMITS: Record<Kind, number> = { users: 3_300_000, routes: 1_000_000, tags: 1_000_000, ids: 1_200_000 };
/** A report id is stored as its first ten hex digits. */
export const ID_LENGTH = 10;
const MAX_VALUE_LENGTH = 300;

export interface GroupValues {
  /** For each kind, maps the position of a value in `ValueIndex.values` to its number of reports in this group. */
  counts: Record<Exclude<Kind, 'ids'>, Map<number, number>>;
  ids: string[];
  /** The kinds of which some values were left out. */
  incomplete: Set<Kind>;
}

export class ValueIndex {
  /** Every distinct value. Groups refer to a value by its position, so its text is stored only once. */
  readonly values: string[] = [];
  readonly #positions = new Map<string, number>();
  readonly #remaining = { ...LIMITS };

  add(group: GroupValues, report: Report): void {
    // A throttle's summary shows the first of many errors. Its values can be searched for, but are not counted.
    const count = isSummary(report) ? 0 : 1;
    const user = userOf(report);
    this.#count(group, 'users', user, count);
    for (const alias of [report.user?.email, report.user?.name])
      if (alias !== user) this.#count(group, 'users', alias, 0);
    this.#count(group, 'routes', routeOf(report), count);
    for (const [key, value] of Object.entries(report.tags ?? {}))
      this.#count(group, 'tags', `${key}: ${value}`, count);
    if (this.#spend(group, 'ids', ID_LENGTH)) group.ids.push(report.id.slice(0, ID_LENGTH));
  }

  #count(
    group: GroupValues,
    kind: keyof GroupValues['counts'],
    whole: string | undefined,
    count: number,
  ): void {
    if (whole === undefined) return;
    if (whole.length > MAX_VALUE_LENGTH) group.incomplete.add(kind);
    const value = whole.slice(0, MAX_VALUE_LENGTH);
    const counts = group.counts[kind];
    const position = this.#positions.get(value) ?? this.values.length;
    const isNew = position === this.values.length;
    const earlier = counts.get(position);
    if (earlier === undefined && !this.#spend(group, kind, 7 + (isNew ? Buffer.byteLength(value) + 3 : 0)))
      return;
    if (isNew)
      this.#positions.set(this.values[this.values.push(detachString(value)) - 1] as string, position);
    counts.set(position, (earlier ?? 0) + count);
  }

  #spend(group: GroupValues, kind: Kind, characters: number): boolean {
    this.#remaining[kind] -= characters;
    if (this.#remaining[kind] < 0) group.incomplete.add(kind);
    return this.#remaining[kind] >= 0;
  }
}

export function createGroupValues(): GroupValues {
  return { counts: { users: new Map(), routes: new Map(), tags: new Map() }, ids: [], incomplete: new Set() };
}

/** Returns the five most frequent values, as pairs of a position in `ValueIndex.values` and a count. */
export function mostCommon(counts: Map<number, number>): [position: number, count: number][] {
  return [...counts]
    .filter(([, count]) => count > 0)
    .sort((a, b) => b[1] - a[1])
    .slice(0, 5);
}
