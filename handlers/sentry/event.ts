// Converts a report to a Sentry event.
import type { Breadcrumb, Event, Exception, StackFrame } from '@sentry/node';
import type { JsonObject, Report } from 'errhub';
import { groupOf } from 'errhub/backend';
import { type BreadcrumbSummary, requestKey } from '../vendors/breadcrumbs.js';
import { absoluteUrl, detailsOf, type ExceptionFrame, type ReportedException } from '../vendors/event.js';
import { skipNormalization, toExtra, toTags, withoutSecretNames } from './extra.js';

/**
 * The `mechanism.type` of the Sentry events that errhub creates. errhub drops the SDK's own event for an
 * error that it also reports, and uses this value to tell the two events apart.
 */
export const MECHANISM = 'errhub';

export function toEvent(report: Report, exceptions: ReportedException[]): Event {
  const { user, request, trace, group, tags = {} } = report;
  const details = detailsOf(exceptions);
  const values = { ...report.context, ...(details.length > 0 && { 'errhub.errors': details }) };
  return {
    event_id: report.id,
    timestamp: Date.parse(report.time) / 1000,
    level: report.severity,
    // For a browser report, Sentry detects the browser and the operating system from the User-Agent header.
    // It must not infer the user's IP address from the sender, because the sender is the application's
    // server.
    ...(report.page && { platform: 'javascript', sdk: { settings: { infer_ip: 'never' } } }),
    // Sentry expects the root cause first, and uses the last exception as the title of the issue.
    exception: {
      values: exceptions.map((exception, index) => toException(exception, index, report)).reverse(),
    },
    extra: skipNormalization(toExtra(withoutSecretNames(values))),
    tags: toTags(tags),
    user: user && { id: user.id?.toString(), email: user.email, username: user.name },
    request: request && { method: request.method, url: absoluteUrl(request), headers: request.headers },
    transaction: request?.route && [request.method, request.route].join(' ').trim(),
    breadcrumbs: toBreadcrumbs(report),
    contexts: {
      ...(group && { errhub: { group } }),
      ...(trace && { trace: { trace_id: trace.traceId, span_id: trace.spanId ?? report.id.slice(-16) } }),
    },
    fingerprint: report.fingerprint ?? [groupOf(report)],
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
    const data = rawData && skipNormalization(withoutSecretNames(rawData));
    return {
      timestamp: Date.parse(time) / 1000,
      ...(type === 'http' && data ? toHttp(data) : { category: 'errhub', message, data }),
    };
  });
}

function toHttp({ status, error, durationMs, method, url }: JsonObject): Breadcrumb {
  const code = typeof status === 'number' ? status : 500;
  // Send the query string in a separate field. Sentry's data scrubber would otherwise filter out the whole
  // URL if the query contains a word such as `author`, which matches "auth".
  const [address, query] = String(url).split(/\?(.*)/s);
  return {
    type: 'http',
    category: 'http',
    // Bugsink, a Sentry-compatible server, displays only the `message` of a breadcrumb.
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

/**
 * Returns the time and the key that are used to sort and deduplicate a Sentry breadcrumb. The name of the
 * field that holds the HTTP method depends on the SDK version and the runtime.
 */
export function describe({ timestamp = 0, type, message, data = {} }: Breadcrumb): BreadcrumbSummary {
  const method = data.method ?? data['http.request.method'] ?? data['http.method'];
  return { time: timestamp, key: type === 'http' ? requestKey(method, data.url) : message };
}
