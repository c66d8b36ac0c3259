// A report as a Sentry event.
import type { Event, Exception, StackFrame } from '@sentry/node';
import type { Report } from 'errhub';
import { absoluteUrl, detailsOf, type Link, type LinkFrame } from '../vendors/links.js';
import { toBreadcrumbs } from './breadcrumbs.js';
import { atFullDepth, toExtra, toTags } from './extra.js';
import { toFingerprint } from './fingerprint.js';
import { withoutSecretNames } from './scrubber.js';

/** Marks an event as errhub's. */
export const MECHANISM = 'errhub';

export function toEvent(report: Report, links: Link[]): Event {
  const { user, request, trace, group, tags = {} } = report;
  const details = detailsOf(links);
  const values = { ...report.context, ...(details.length > 0 && { 'errhub.errors': details }) };
  return {
    event_id: report.id,
    timestamp: Date.parse(report.time) / 1000,
    level: report.severity,
    // Sentry works out the browser and its system from the request's user agent.
    ...(report.page && { platform: 'javascript' }),
    // Sentry wants the root first, and takes its title from the last.
    exception: { values: links.map((link, index) => toException(link, index, report)).reverse() },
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
    fingerprint: report.fingerprint ?? toFingerprint(report, links),
  };
}

function toException(
  { name, message, node, frames, parent }: Link,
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

function toFrame({ file, line, column, inApp, source, function: name }: LinkFrame): StackFrame {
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
