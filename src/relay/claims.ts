// Checks the values in a browser's report that could mislead the server: its time, its error count and its
// service name. Anyone can post a report, and an honest visitor's clock can be wrong.
import type { JsonObject } from '../data/snapshot.js';
import { isObject, safeGet } from '../internal/safe-access.js';
import { errorCountOf, type Report } from '../report/report.js';

/**
 * A browser sends one report with a count in place of many rate-limited errors. That count is capped at this.
 */
const MAX_SUPPRESSED = 10_000;
/** If the browser's and the server's clocks differ by less than this, the cause is probably network delay. */
const CLOCK_TOLERANCE_MS = 5000;
/**
 * A report can wait in the browser's storage until the next visit. One older than this gets the current time.
 */
const MAX_AGE_MS = 7 * 86_400_000;
/**
 * The maximum age of a report without a `sentAt` time, as errhub 0.3.0 sends it. It is short, because such a
 * report may only look old as a result of a wrong clock.
 */
const MAX_UNVERIFIED_AGE_MS = 3_600_000;

/**
 * Returns a copy of a browser's report with its times corrected and its error count capped. `context.service`
 * is renamed, so that it cannot replace the server's own service name. `now` is the server's time.
 */
export function withCheckedClaims(report: Report, now: number): Report {
  const { context, tags, breadcrumbs } = report;
  const time = correctedTime(report, now);
  const shift = time - Date.parse(report.time) || 0;
  const isSummary = typeof context.suppressed === 'number';
  return {
    ...report,
    time: new Date(time).toISOString(),
    context: {
      ...withoutClaims(context),
      ...(context.service !== undefined && { browserService: context.service }),
      ...(isSummary && {
        suppressed: errorCountOf({
          context: { suppressed: Math.min(context.suppressed as number, MAX_SUPPRESSED) },
        }),
      }),
    },
    ...(isObject(tags) && { tags: withoutClaims(tags) as Report['tags'] }),
    ...(Array.isArray(breadcrumbs) && {
      breadcrumbs: breadcrumbs.map((each) => ({
        ...each,
        time: new Date(Date.parse(each?.time) + shift).toJSON(),
      })),
    }),
  };
}

/**
 * Removes two keys that a browser must not control: `service` would replace the server's own service name,
 * and `suppressed` would make one report count as many errors.
 */
export function withoutClaims({ service, suppressed, ...rest }: JsonObject): JsonObject {
  return rest;
}

/**
 * Returns a report's time by the server's clock. The browser sets `sentAt` when it sends the report, so the
 * difference from `now` shows how wrong the browser's clock is. An implausible time is replaced with `now`.
 */
function correctedTime(report: Report, now: number): number {
  const sentAt = safeGet(report, 'sentAt');
  const offset = typeof sentAt === 'number' && Math.abs(now - sentAt) > CLOCK_TOLERANCE_MS ? now - sentAt : 0;
  const time = Math.round(Date.parse(report.time) + offset);
  const maxAge = typeof sentAt === 'number' ? MAX_AGE_MS : MAX_UNVERIFIED_AGE_MS;
  return time <= now + CLOCK_TOLERANCE_MS && time >= now - maxAge ? time : now;
}
