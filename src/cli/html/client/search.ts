// Implements the search box of the `errhub top --html` page. It finds groups, which are the reports of one
// bug.

import { pluralize } from '../../numbers.js';
import type { ValueKind } from '../../stats/value-index.js';
import type { GroupData, PageData } from '../data.js';

const KIND_NAMES: Record<ValueKind, string> = {
  users: 'users',
  routes: 'routes',
  tags: 'tags',
  ids: 'report ids',
};
const MIN_ID_LENGTH = 6;

/**
 * Returns a function that tells, for each row of the page, whether it matches a search query. `titles` has
 * the visible text of each row.
 */
export function createSearch(data: PageData, titles: string[]): (query: string) => boolean[] {
  const values = data.values.map((value) => value.toLowerCase());
  const releases = data.releases.map(({ name }) => name.toLowerCase().replace(/ \(browser\)$/, ''));
  const texts: string[] = [];

  function textOf(group: GroupData, position: number): string {
    texts[position] ??= [titles[position], group.id, group.code, ...stringsIn(group.samples, data.lines)]
      .join('\n')
      .toLowerCase();
    return texts[position];
  }

  function hasValue(isMatch: (value: string) => boolean): boolean[] {
    const [matchingValues, matchingReleases] = [values.map(isMatch), releases.map(isMatch)];
    return data.groups.map(
      (group) =>
        group.values.some((value) => matchingValues[value]) ||
        group.releases.some(([release]) => matchingReleases[release]),
    );
  }

  /**
   * A term that is a whole user, route, tag or release matches only that one, so `u1` does not find the user
   * `u10`.
   */
  function exactMatches(term: string): boolean[] | undefined {
    const tag = term.replace('=', ': ');
    const isRoute = (value: string): boolean => term[0] === '/' && value.endsWith(` ${term}`);
    const isTag = (value: string): boolean => value === tag || value.endsWith(`: ${term}`);
    const matches = hasValue((value) => value === term || isTag(value) || isRoute(value));
    if (!matches.includes(true)) return undefined;
    // A word such as "checkout" can be both a tag and part of an error message, so row titles are searched
    // too.
    const isWord = /^[a-z]{4,}$/.test(term);
    const isInTitle = (title = ''): boolean => title.toLowerCase().split(/\W+/).includes(term);
    return matches.map((isMatch, position) => isMatch || (isWord && isInTitle(titles[position])));
  }

  function partialMatches(term: string): boolean[] {
    const id = term.replaceAll('-', '');
    const idStart =
      id.length >= MIN_ID_LENGTH && /^[\da-f]+$/.test(id) ? id.slice(0, data.idLength) : undefined;
    const byValue = hasValue((value) => value.includes(term));
    return data.groups.map(
      (group, position) =>
        byValue[position] || hasId(group, idStart) || textOf(group, position).includes(term),
    );
  }

  function hasId({ ids }: GroupData, start: string | undefined): boolean {
    if (start === undefined) return false;
    for (let at = ids.indexOf(start); at !== -1; at = ids.indexOf(start, at + 1))
      if (at % data.idLength === 0) return true;
    return false;
  }

  return (input) => {
    const query = input.trim().toLowerCase();
    const whole = query.includes(' ') && exactMatches(query);
    if (whole) return whole;
    const terms = query.split(/\s+/).filter(Boolean);
    const results = terms.map((term) => exactMatches(term) ?? partialMatches(term));
    return data.groups.map((_, position) => results.every((matches) => matches[position]));
  };
}

/** Returns every string and number in the sample reports, including their stack frames. */
function stringsIn(value: unknown, lines: string[], key = ''): unknown[] {
  if (typeof value !== 'object' || value === null) return [value];
  if (key === 'frames' && Array.isArray(value)) return value.map((position) => lines[position]);
  return Object.entries(value).flatMap(([name, item]) => stringsIn(item, lines, name));
}

/** Returns a note that tells the user which data was searched, and a command that searches the whole log. */
export function coverageOf(
  { groups, omittedGroups, files }: PageData,
  query: string,
): { text: string; command: string } {
  const gaps = [...new Set(groups.flatMap(({ incomplete }) => incomplete))].map(
    (kind) => `some ${KIND_NAMES[kind]}`,
  );
  if (omittedGroups > 0) gaps.push(`the ${pluralize(omittedGroups, 'group')} that the page leaves out`);
  const covered =
    gaps.length > 0
      ? `This log is too large to search in full, so there may be more matches. Not searched: ${gaps.join(', ')}.`
      : 'Searched every user, route, tag, release and report id in the log.';
  return {
    text: `${covered} A row's numbers are those of its whole group. Messages and context are searched only in each group's latest reports. To search all reports, run `,
    command: `errhub top ${files} --grep '${query.trim().replaceAll("'", "'\\''")}'`,
  };
}
