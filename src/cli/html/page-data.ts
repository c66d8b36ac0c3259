// Prepares the data that `errhub top --html` embeds in its page. The page has a size limit, so this file
// chooses which groups (all reports of one bug) and which example reports to include.
import { SEVERITIES } from '../../errors/context.js';
import { withoutHeader } from '../../errors/stack.js';
import { safeCall } from '../../internal/safe-access.js';
import type { ErrorNode } from '../../report/report.js';
import type { Analysis, Row } from '../analysis.js';
import { STATUSES } from '../stats/compare.js';
import { createGroupValues, ID_LENGTH, mostCommon } from '../stats/value-index.js';
import type { GroupData, PackedError, PageData } from './data.js';

const MAX_GROUPS = 3000;
const SAMPLES_PER_GROUP = 3;
/** Example reports fill the space left under the HTML page's size limit, but get at least this many bytes. */
const MIN_SAMPLE_BYTES = 200_000;
const MAX_SAMPLE_BYTES = 5_000_000;

function isUrgent({ severity, change }: Row): boolean {
  return severity === 'fatal' || ['new', 'back', 'worse'].includes(change?.status ?? '');
}

/**
 * Chooses the bugs to list in the HTML page: the most frequent ones, and every urgent one however rare it is.
 * A bug is urgent if it is fatal, or if `--compare` found that it is new, has come back or has become worse.
 */
export function rowsForPage({ rows }: Analysis): Row[] {
  const frequent = new Set(rows.toSorted((a, b) => b.count - a.count).slice(0, MAX_GROUPS));
  return rows.filter((row) => frequent.has(row) || isUrgent(row));
}

/**
 * Returns the page's data as JSON that is safe to embed in HTML. Example reports are added up to `maxBytes`.
 */
export function pageDataOf(analysis: Analysis, rows: Row[], files: string, maxBytes: number): string {
  const releases = new Map(analysis.releases.map(({ release }, position) => [release, position]));
  const data: PageData = {
    files,
    axis: analysis.axis,
    releases: analysis.releases.map(({ release, time }) => ({
      name: release.name + (release.isFromBrowser ? ' (browser)' : ''),
      time,
    })),
    values: analysis.stats.index.values,
    lines: [],
    idLength: ID_LENGTH,
    omittedGroups: analysis.rows.length - rows.length,
    groups: rows.map((row): GroupData => {
      const { id, count, users, suppressed, firstSeen, lastSeen, values = createGroupValues() } = row;
      return {
        ...{ id, count, users, suppressed, firstSeen, lastSeen },
        severity: SEVERITIES.indexOf(row.severity),
        status: row.change ? STATUSES.indexOf(row.change.status) : STATUSES.length,
        code: row.headline.code,
        series: row.times.seriesOn(analysis.axis),
        releases: [...row.releases]
          .flatMap(([release, times]): GroupData['releases'] =>
            times > 0 && releases.has(release) ? [[releases.get(release) as number, times]] : [],
          )
          .sort((a, b) => a[0] - b[0]),
        values: Object.values(values.counts).flatMap((counts) => [...counts.keys()]),
        mostCommon: {
          routes: mostCommon(values.counts.routes),
          users: mostCommon(values.counts.users),
          tags: mostCommon(values.counts.tags),
        },
        ids: values.ids.join(''),
        incomplete: row.isEstimate ? ['users', 'routes', 'tags', 'ids'] : [...values.incomplete],
        samples: [],
      };
    }),
  };
  const room = maxBytes - Buffer.byteLength(asHtmlSafeJson(data));
  addSamples(data, rows, Math.min(MAX_SAMPLE_BYTES, Math.max(MIN_SAMPLE_BYTES, room)));
  return asHtmlSafeJson(data);
}

/**
 * Adds example reports to each group (the reports of one bug) until `maxBytes` is used. Every group gets its
 * latest report before any gets a second one. Urgent groups, such as fatal or new ones, are served first.
 */
function addSamples({ groups, lines }: PageData, rows: Row[], maxBytes: number): void {
  const positions = new Map<string, number>();
  let remaining = maxBytes;
  function positionOf(line: string): number {
    if (!positions.has(line)) {
      positions.set(line, lines.push(line) - 1);
      remaining -= Buffer.byteLength(asHtmlSafeJson(line)) + 1;
    }
    return positions.get(line) as number;
  }
  function pack({ stack = '', cause, errors, ...rest }: ErrorNode): PackedError {
    const frames = withoutHeader(stack).split('\n').slice(1).map(positionOf);
    return { ...rest, frames, cause: cause && pack(cause), errors: errors?.map(pack) };
  }

  const order = [...rows.entries()].sort(([, a], [, b]) => Number(isUrgent(b)) - Number(isUrgent(a)));
  for (let rank = 0; rank < SAMPLES_PER_GROUP; rank++) {
    for (const [position, { samples }] of order) {
      const sample = samples[rank];
      if (!sample || sample.size > remaining) continue;
      const packed = { ...sample.report, error: pack(sample.report.error) };
      // Serializing throws for a report that is nested far more deeply than any that errhub writes.
      const bytes = safeCall(() => Buffer.byteLength(asHtmlSafeJson(packed)), Infinity);
      if (bytes > remaining) continue;
      remaining -= bytes;
      groups[position]?.samples.push(packed);
    }
  }
}

function asHtmlSafeJson(value: unknown): string {
  return JSON.stringify(value).replaceAll('<', '\\u003c').replaceAll('&', '\\u0026');
}
