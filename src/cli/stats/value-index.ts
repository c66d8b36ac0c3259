// Counts the users, routes and tags of each group (all reports of one bug), and stores its report ids.
// `errhub show` and the HTML page use this data. Memory is limited, and a group records which of its lists
// are incomplete.
import { detachString } from '../../internal/memoize.js';
import type { Report } from '../../report/report.js';
import { isSummary, routeOf, userOf } from '../report-fields.js';

export type ValueKind = 'users' | 'routes' | 'tags' | 'ids';

/**
 * The maximum total size, in characters, of the users, routes, tags and report ids stored for the HTML page.
 */
const LIMITS: Record<ValueKind, number> = {
  users: 3_300_000,
  routes: 1_000_000,
  tags: 1_000_000,
  ids: 1_200_000,
};
/** A report id is stored as its first ten hex digits. */
export const ID_LENGTH = 10;
const MAX_VALUE_LENGTH = 300;

export interface GroupValues {
  /** The number of reports for each user, route and tag. The keys are indexes into `ValueIndex.values`. */
  counts: Record<Exclude<ValueKind, 'ids'>, Map<number, number>>;
  ids: string[];
  /** The lists, such as `'users'`, that reached a size limit, so that some of their values are missing. */
  incomplete: Set<ValueKind>;
}

export class ValueIndex {
  /**
   * Every distinct user, route and tag. Other data refers to them by index, so each text is stored only once.
   */
  readonly values: string[] = [];
  readonly #positions = new Map<string, number>();
  readonly #remaining = { ...LIMITS };

  add(group: GroupValues, report: Report): void {
    // A summary is one report that stands for many rate-limited errors, but it has the user, route and tags
    // of only the first. Those values are stored for searching, but are not counted.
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

  #spend(group: GroupValues, kind: ValueKind, characters: number): boolean {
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
