// Checks what a browser's report says about its time, its count and its service. Anyone can post a report, and an
// honest visitor's clock can be wrong.
import type { JsonObject } from '../data/snapshot.js';
import { isObject, safeGet } from '../internal/safe-access.js';
import { errorCountOf, type Report } from '../report/report.js';

/** The most errors that one summary from a browser's throttle may stand for. */
const MAX_SUPPRESSED = 10_000;
/** A difference between the two clocks that is smaller than this is probably the delay of the network. */
const CLOCK_TOLERANCE_MS = 5000;
/** A report can be kept in the browser's storage until the next visit, but it is not dated back further than this. */
const MAX_AGE_MS = 7 * 86_400_000;
/** errhub 0.3.0 does not say when it sent a report, so an old report cannot be told from a wrong clock. */
const MAX_UNVERIFIED_AGE_MS = 3_600_000;

/** `now` is the server's time. */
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

/** Removes the keys that would replace the server's name for itself, or count one report as many. */
export function withoutClaims({ service, suppressed, ...rest }: JsonObject): JsonObject {
  return rest;
}

/** The browser adds `sentAt` by its own clock. The difference from the server's clock corrects the report's time. */
function correctedTime(report: Report, now: number): number {
  const sentAt = safeGet(report, 'sentAt');
  const offset = typeof sentAt === 'number' && Math.abs(now - sentAt) > CLOCK_TOLERANCE_MS ? now - sentAt : 0;
  const time = Math.round(Date.parse(report.time) + offset);
  const maxAge = typeof sentAt === 'number' ? MAX_AGE_MS : MAX_UNVERIFIED_AGE_MS;
  return time <= now + CLOCK_TOLERANCE_MS && time >= now - maxAge ? time : now;
}
