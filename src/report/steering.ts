// The `$` keys of a context, as the fields of a report.
import { type Context, listOf, SEVERITIES, type Severity } from '../errors/context.js';
import { ownMessageOf } from '../errors/describe.js';
import { attempt, isObject, peek } from '../errors/probe.js';
import { REDACTED } from './redact/spans.js';
import type { Json, JsonObject, Report } from './report.js';
import type { Snapshot } from './snapshot.js';
import { copyEntries, copyValue } from './values.js';

export function severityOf({ $severity }: Context): Severity {
  return SEVERITIES.includes($severity as Severity) ? ($severity as Severity) : 'error';
}

export function addSteering(
  report: Report,
  { $user, $tags, $fingerprint, $request, $route, $trace }: Context,
  snapshot: Snapshot,
): void {
  if ($user !== undefined && $user !== null) report.user = copyUser($user, snapshot);
  if (isObject($tags)) {
    const names = attempt(() => Object.keys($tags), []);
    report.tags = asLabels(copyEntries($tags, names, snapshot, 0), snapshot);
  }
  if ($fingerprint !== undefined && $fingerprint !== null) {
    const parts = attempt(() => listOf($fingerprint).slice(0, snapshot.limits.items), []);
    if (parts.length > 0) {
      report.fingerprint = Array.from(parts, (part) => snapshot.text(ownMessageOf(part), 0));
    }
  }
  if (isObject($request)) report.request = copyRequest($request, snapshot);
  if (typeof $route === 'string' && $route !== '') {
    report.request = { ...report.request, route: snapshot.text($route, 0) };
  }
  const traceId = $trace && hexId(peek($trace, 'traceId'), 32);
  if (traceId) {
    const spanId = hexId(peek($trace, 'spanId'), 16);
    report.trace = { traceId: snapshot.charge(traceId), ...(spanId && { spanId: snapshot.charge(spanId) }) };
  }
}

/** An id of zeros alone stands for none. */
function hexId(value: unknown, length: number): string | undefined {
  const isValid = typeof value === 'string' && value.length === length && /^(?!0+$)[\da-f]+$/i.test(value);
  return isValid ? value.toLowerCase() : undefined;
}

/** Only the three known fields: a whole user record is easily passed, and must not leave. */
function copyUser(user: unknown, snapshot: Snapshot): NonNullable<Report['user']> {
  const copy = copyEntries(isObject(user) ? user : { id: user }, ['id', 'email', 'name'], snapshot, 0);
  const labels = asLabels(copy, snapshot);
  for (const key of snapshot.redactor.rules.personal ? ['email', 'name'] : []) {
    if (labels[key] === undefined) continue;
    snapshot.hidden.addSecret(labels[key]);
    labels[key] = REDACTED;
  }
  return typeof copy.id === 'number' ? { ...labels, id: copy.id } : labels;
}

function copyRequest(request: object, snapshot: Snapshot): NonNullable<Report['request']> {
  // Express and Koa rewrite `url` inside a mounted router.
  const line = { method: peek(request, 'method'), url: peek(request, 'originalUrl') ?? peek(request, 'url') };
  const copy: NonNullable<Report['request']> = asLabels(
    copyEntries(line, ['method', 'url'], snapshot, 0),
    snapshot,
  );
  const headers = copyValue(peek(request, 'headers'), snapshot, 0, { holder: request, key: 'headers' });
  if (isObject(headers) && !Array.isArray(headers)) copy.headers = asLabels(headers, snapshot);
  // HTTP/2 has no Host header, which backends need for an absolute URL.
  if (copy.headers?.[':authority']) copy.headers.host ??= copy.headers[':authority'];
  return copy;
}

function asLabels(values: JsonObject, snapshot: Snapshot): Record<string, string> {
  const present = Object.entries(values).filter(([, value]) => value !== null);
  return Object.fromEntries(
    present.map(([key, value]) => [key, typeof value === 'string' ? value : snapshot.text(asText(value), 0)]),
  );
}

function asText(value: Json): string {
  if (Array.isArray(value)) return value.map(asText).join(', ');
  return isObject(value) ? JSON.stringify(value) : String(value);
}
