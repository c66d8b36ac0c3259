// A report as a Sentry event.
import type { Breadcrumb, Event, Exception, StackFrame } from '@sentry/node';
import type { JsonObject, Report } from 'errhub';
import { groupOf, messagePattern } from 'errhub/backend';
import {
  absoluteUrl,
  type BreadcrumbSummary,
  detailsOf,
  type ExceptionFrame,
  type ReportedException,
  requestKey,
} from '../vendors/event.js';
import { atFullDepth, toExtra, toTags, withoutSecretNames } from './extra.js';

/** Marks an event as errhub's. */
export const MECHANISM = 'errhub';

export function toEvent(report: Report, exceptions: ReportedException[]): Event {
  const { user, request, trace, group, tags = {} } = report;
  const details = detailsOf(exceptions);
  const values = { ...report.context, ...(details.length > 0 && { 'errhub.errors': details }) };
  return {
    event_id: report.id,
    timestamp: Date.parse(report.time) / 1000,
    level: report.severity,
    // Sentry works out the browser and its system from the request's user agent.
    ...(report.page && { platform: 'javascript' }),
    // Sentry wants the root first, and takes its title from the last.
    exception: {
      values: exceptions.map((exception, index) => toException(exception, index, report)).reverse(),
    },
    extra: atFullDepth(toExtra(withoutSecretNames(values))),
    tags: toTags(tags),
    user: user && { id: user.id?.toString(), email: user.email, username: user.name },
    request: request && { method: request.method, url: absoluteUrl(request), headers: request.headers },
    transaction: request?.route && [request.method, request.route].join(' ').trim(),
    breadcrumbs: toBreadcrumbs(report),
    contexts: {
      ...(group && { errhub: { group } }),
      ...(trace && { trace: { trace_id: trace.traceId, span_id: trace.spanId ?? report.id.slice(-16) } }),
    },
    fingerprint: report.fingerprint ?? toFingerprint(report, exceptions),
  };
}

function toException(
  { name, message, node, frames, parent }: ReportedException,
  index: number,
  report: Report,
): Exception {
  return {
    type: name,
    value: message,
    stacktrace: frames.length > 0 ? { frames: frames.map(toFrame).reverse() } : undefined,
    mechanism: {
      type: parent ? 'chained' : MECHANISM,
      handled: !report.unhandled,
      exception_id: index,
      parent_id: parent?.index,
      source: parent?.by,
      is_exception_group: node.errors && true,
      data: node.code === undefined ? undefined : { code: String(node.code) },
    },
  };
}

function toFrame({ file, line, column, inApp, source, function: name }: ExceptionFrame): StackFrame {
  return {
    filename: file,
    function: name ?? '?',
    lineno: line || undefined,
    colno: column || undefined,
    in_app: inApp,
    pre_context: source?.before,
    context_line: source?.line,
    post_context: source?.after,
  };
}

function toBreadcrumbs({ breadcrumbs }: Report): Breadcrumb[] | undefined {
  return breadcrumbs?.map(({ time, type, message, data: rawData }) => {
    const data = rawData && atFullDepth(withoutSecretNames(rawData));
    return {
      timestamp: Date.parse(time) / 1000,
      ...(type === 'http' && data ? toHttp(data) : { category: 'errhub', message, data }),
    };
  });
}

function toHttp({ status, error, durationMs, method, url }: JsonObject): Breadcrumb {
  const code = typeof status === 'number' ? status : 500;
  // Apart, as Sentry's scrubber would filter the whole URL for an `author` in its query.
  const [address, query] = String(url).split(/\?(.*)/s);
  return {
    type: 'http',
    category: 'http',
    // Bugsink shows nothing else of a breadcrumb.
    message: `${method} ${address}`,
    level: code >= 500 ? 'error' : code >= 400 ? 'warning' : 'info',
    data: {
      method,
      url: address,
      'url.query': query,
      status_code: status,
      reason: error,
      duration_ms: durationMs,
    },
  };
}

/** The SDK's key for a request's method differs by version and runtime. */
export function describe({ timestamp = 0, type, message, data = {} }: Breadcrumb): BreadcrumbSummary {
  const method = data.method ?? data['http.request.method'] ?? data['http.method'];
  return { time: timestamp, key: type === 'http' ? requestKey(method, data.url) : message };
}

/** Sentry groups by classes and frames itself, with source maps that errhub does not have. This adds what it misses. */
function toFingerprint(report: Report, exceptions: ReportedException[]): string[] | undefined {
  if (exceptions.some(({ node }) => node.errors) && !isSortedBySentry(exceptions)) {
    // Released fingerprints name a file in the project's top folder with that folder. Where that differs, it is kept.
    const rootless = groupOf(report, '');
    return [rootless === groupOf({ error: report.error }) ? groupOf(report) : rootless];
  }
  const distinctions = [...new Set(exceptions.map(distinctionOf))].filter(Boolean).sort();
  return distinctions.length > 0 ? ['{{ default }}', distinctions.join('\n')] : undefined;
}

/** Sentry puts members in order only if their aggregate is outermost, only by class, and without their causes. */
function isSortedBySentry([outermost, ...members]: ReportedException[]): boolean {
  const count = (key: (exception: ReportedException) => string): number => new Set(members.map(key)).size;
  return (
    outermost?.node.errors?.length === members.length &&
    count(({ name }) => name) === count(({ node }) => groupOf({ error: node }))
  );
}

/**
 * What tells faults apart where classes and frames cannot: a step, and an error that has none of the program's
 * frames (a refused connection) or only those of whoever reported it (a thrown string).
 */
function distinctionOf({ name, node, frames }: ReportedException): string {
  if (node.wrapper) return messagePattern(node.message);
  const isRoot = !node.cause && !node.errors && name !== 'Omitted';
  const isFrameless = name === 'NonError' || !frames.some(({ inApp }) => inApp);
  return isRoot && isFrameless
    ? [name, node.code, messagePattern(node.message)].filter(Boolean).join(' ')
    : '';
}
