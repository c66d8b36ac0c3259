// Converts the reserved context keys (`$user`, `$tags`, `$request` and so on) into the fields of a report.

import { MAX_BREADCRUMBS } from '../context/breadcrumbs.js';
import { copyData, copyEntries, copyValue } from '../data/copy.js';
import {
  DEFAULT_LIMITS,
  type Json,
  type JsonObject,
  SMALL_FIELD_BYTES,
  type Snapshot,
} from '../data/snapshot.js';
import {
  type Breadcrumb,
  type Context,
  SEVERITIES,
  type Severity,
  toList,
  USER_FIELDS,
} from '../errors/context.js';
import { ownMessageOf } from '../errors/describe.js';
import { isArray, isObject, safeCall, safeGet } from '../internal/safe-access.js';
import { REDACTED } from '../internal/truncate.js';
import { isTime, type Report } from './report.js';

type ReservedFields = Pick<Report, 'user' | 'tags' | 'fingerprint' | 'request' | 'trace'>;

export function severityOf({ $severity }: Context): Severity {
  return SEVERITIES.includes($severity as Severity) ? ($severity as Severity) : 'error';
}

export function releaseOf({ $release }: Context): string | undefined {
  return (
    ((typeof $release === 'string' || typeof $release === 'number') && String($release).trim()) || undefined
  );
}

/** Converts a `$fingerprint` context value to an array of strings. Returns `undefined` if it is empty. */
export function fingerprintOf(value: unknown, maxParts = DEFAULT_LIMITS.items): string[] | undefined {
  if (value === undefined || value === null) return undefined;
  const parts = safeCall(() => Array.from(toList(value).slice(0, maxParts), ownMessageOf), []);
  return parts.length > 0 ? parts : undefined;
}

export function copyReservedKeys(
  { $user, $tags, $fingerprint, $request, $route, $trace }: Context,
  snapshot: Snapshot,
): ReservedFields {
  const reserved: ReservedFields = {};
  const label = <T>(copy: () => T): T =>
    snapshot.withShare(3, SMALL_FIELD_BYTES, () => snapshot.inTextKind('label', copy));
  if ($user !== undefined && $user !== null) reserved.user = label(() => copyUser($user, snapshot));
  if (isObject($tags)) {
    const names = safeCall(() => Object.keys($tags), []);
    reserved.tags = label(() => asLabels(copyEntries($tags, names, snapshot, 0), snapshot));
  }
  const parts = fingerprintOf($fingerprint, snapshot.limits.items);
  if (parts) {
    reserved.fingerprint = label(() =>
      parts.flatMap((part, index) => (index === 0 || snapshot.bytesLeft > 0 ? snapshot.text(part) : [])),
    );
  }
  const route = typeof $route === 'string' && $route !== '' && label(() => snapshot.text($route));
  if (isObject($request)) reserved.request = copyRequest($request, snapshot);
  if (route) reserved.request = { ...reserved.request, route };
  const traceId = $trace && hexId(safeGet($trace, 'traceId'), 32);
  if (traceId) {
    const spanId = hexId(safeGet($trace, 'spanId'), 16);
    reserved.trace = { traceId: snapshot.countBytes(traceId) };
    if (spanId) reserved.trace.spanId = snapshot.countBytes(spanId);
  }
  return reserved;
}

/**
 * Returns a trace ID or span ID in lower case, or `undefined` if the value is not `length` hex digits. An ID
 * that is all zeros is rejected, because W3C Trace Context defines it as invalid.
 */
function hexId(value: unknown, length: number): string | undefined {
  const isValid = typeof value === 'string' && value.length === length && /^(?!0+$)[\da-f]+$/i.test(value);
  return isValid ? value.toLowerCase() : undefined;
}

/**
 * Copies only the `id`, `email` and `name` of a user. Applications often pass a whole user record from their
 * database, and its other fields must not end up in a report.
 */
function copyUser(user: unknown, snapshot: Snapshot): NonNullable<Report['user']> {
  const copy = copyEntries(isObject(user) ? user : { id: user }, USER_FIELDS, snapshot, 0);
  const labels = asLabels(copy, snapshot);
  for (const key of ['email', 'name']) {
    if (labels[key] !== undefined && snapshot.redaction.shouldRedactPerson(labels[key]))
      labels[key] = snapshot.countBytes(REDACTED);
  }
  return typeof copy.id === 'number' ? { ...labels, id: copy.id } : labels;
}

function copyRequest(request: object, snapshot: Snapshot): NonNullable<Report['request']> {
  // Prefers `originalUrl`, because Express and Koa remove the mount path from `url` inside a mounted router.
  const url = safeGet(request, 'originalUrl') ?? safeGet(request, 'url');
  const line = { method: safeGet(request, 'method'), url };
  const lineCopy = snapshot.withShare(1, SMALL_FIELD_BYTES, () =>
    copyEntries(line, ['method', 'url'], snapshot, 0),
  );
  const copy: NonNullable<Report['request']> = asLabels(lineCopy, snapshot);
  const rawHeaders = safeGet(request, 'headers');
  const headers = copyValue(rawHeaders, snapshot, 0, { holder: request, key: 'headers' });
  if (isObject(headers) && !Array.isArray(headers)) copy.headers = asLabels(headers, snapshot);
  // HTTP/2 requests have `:authority` instead of a Host header. `host` is needed later to build the request's
  // full URL.
  if (copy.headers?.[':authority']) copy.headers.host ??= snapshot.text(copy.headers[':authority']);
  return copy;
}

function asLabels(values: JsonObject, snapshot: Snapshot): Record<string, string> {
  const present = Object.entries(values).filter(([, value]) => value !== null);
  return Object.fromEntries(
    present.map(([key, value]) => [key, typeof value === 'string' ? value : snapshot.text(asText(value))]),
  );
}

function asText(value: Json): string {
  if (Array.isArray(value)) return value.map(asText).join(', ');
  return isObject(value) ? JSON.stringify(value) : String(value);
}

/** The bytes that a breadcrumb's JSON keys and timestamp add to the size of a report. */
const BREADCRUMB_OVERHEAD = 80;
/** Enough bytes to hold the largest breadcrumb that `addBreadcrumb` stores, without truncating it. */
const FULL_BREADCRUMB_BYTES = 6000;
const NONE: readonly unknown[] = [];

export function breadcrumbListOf({ $breadcrumbs }: Context): readonly unknown[] {
  if ($breadcrumbs === undefined || !isArray($breadcrumbs)) return NONE;
  return safeCall(() => Array.from($breadcrumbs.slice(-MAX_BREADCRUMBS)), NONE);
}

/**
 * Copies as many of the most recent breadcrumbs as fit in the report's size limit. Older ones are replaced by
 * one marker, such as "[+25 breadcrumbs]". A breadcrumb without a valid time gets the time `now`.
 */
export function copyBreadcrumbs(
  all: readonly unknown[],
  now: string,
  snapshot: Snapshot,
): Breadcrumb<JsonObject>[] {
  const copies: Breadcrumb<JsonObject>[] = [];
  let omitted = all.length;
  while (omitted > 0 && snapshot.bytesLeft > 2 * BREADCRUMB_OVERHEAD) {
    const breadcrumb = all[--omitted];
    const maxBytes = Math.max(FULL_BREADCRUMB_BYTES, snapshot.bytesLeft / 2);
    copies.unshift(snapshot.withBudget(maxBytes, () => copyBreadcrumb(breadcrumb, now, snapshot)));
  }
  if (omitted === 0) return copies;
  const marker = { time: safeGet(all[omitted - 1], 'time'), message: `[+${omitted} breadcrumbs]` };
  return [copyBreadcrumb(marker, now, snapshot), ...copies];
}

function copyBreadcrumb(breadcrumb: unknown, now: string, snapshot: Snapshot): Breadcrumb<JsonObject> {
  snapshot.bytesLeft -= BREADCRUMB_OVERHEAD;
  const time = safeGet(breadcrumb, 'time');
  const copy: Breadcrumb<JsonObject> = {
    time: isTime(time) ? time : now,
    message: snapshot.text(ownMessageOf(breadcrumb)),
  };
  if (safeGet(breadcrumb, 'type') === 'http') copy.type = 'http';
  const data = copyData(safeGet(breadcrumb, 'data'), snapshot);
  if (data) copy.data = data;
  return copy;
}
