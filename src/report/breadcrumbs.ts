// The key `$breadcrumbs`, as a field of a report.
import { MAX_BREADCRUMBS } from '../errors/breadcrumbs.js';
import type { Breadcrumb, Context } from '../errors/context.js';
import { ownMessageOf } from '../errors/describe.js';
import { attempt, isArray, isObject, peek } from '../errors/probe.js';
import { isTime, type JsonObject } from './report.js';
import { SMALL_FIELD, type Snapshot } from './snapshot.js';
import { copyValue } from './values.js';

/** What the keys and the time of a breadcrumb are charged. */
const BREADCRUMB_COST = 80;
const NONE: readonly unknown[] = [];

export function breadcrumbsIn({ $breadcrumbs }: Context): readonly unknown[] {
  if ($breadcrumbs === undefined || !isArray($breadcrumbs)) return NONE;
  return attempt(() => Array.from($breadcrumbs.slice(-MAX_BREADCRUMBS)), NONE);
}

/** The latest that there is room for. One that has no valid time gets `now`. */
export function copyBreadcrumbs(
  all: readonly unknown[],
  now: string,
  snapshot: Snapshot,
): Breadcrumb<JsonObject>[] {
  const copies: Breadcrumb<JsonObject>[] = [];
  let omitted = all.length;
  while (omitted > 0 && snapshot.left > 2 * BREADCRUMB_COST) {
    const breadcrumb = all[--omitted];
    copies.unshift(
      snapshot.part(Math.min(omitted, Math.floor(snapshot.left / SMALL_FIELD)), SMALL_FIELD, () =>
        copyBreadcrumb(breadcrumb, now, snapshot),
      ),
    );
  }
  if (omitted === 0) return copies;
  const marker = { time: peek(all[omitted - 1], 'time'), message: `[+${omitted} breadcrumbs]` };
  return [copyBreadcrumb(marker, now, snapshot), ...copies];
}

function copyBreadcrumb(breadcrumb: unknown, now: string, snapshot: Snapshot): Breadcrumb<JsonObject> {
  snapshot.left -= BREADCRUMB_COST;
  const time = peek(breadcrumb, 'time');
  const copy: Breadcrumb<JsonObject> = {
    time: isTime(time) ? time : now,
    message: snapshot.text(ownMessageOf(breadcrumb)),
  };
  if (peek(breadcrumb, 'type') === 'http') copy.type = 'http';
  const data = copyValue(peek(breadcrumb, 'data'), snapshot, 0);
  if (data !== null) copy.data = isObject(data) && !Array.isArray(data) ? data : { value: data };
  return copy;
}
