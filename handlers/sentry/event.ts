// A report as a Sentry event.
import type { Event, Exception, StackFrame } from '@sentry/node';
import type { Report } from 'errhub';
import { cut } from '../vendors/cut.js';
import { distinctionOf } from '../vendors/grouping.js';
import { absoluteUrl, detailsOf, type Link, type LinkFrame, linksWithSource } from '../vendors/links.js';

const MAX_TAG_LENGTH = 200;

export function toEvent(report: Report): Event {
  const { user, request, tags = {} } = report;
  const links = linksWithSource(report);
  const details = detailsOf(links);
  const distinction = distinctionOf(links);
  return {
    event_id: report.id,
    timestamp: Date.parse(report.time) / 1000,
    level: report.severity,
    // Sentry wants the root first, and takes its title from the last.
    exception: { values: links.map((link, index) => toException(link, index, report)).reverse() },
    extra: atFullDepth({ ...report.context, ...(details.length > 0 && { 'errhub.errors': details }) }),
    tags: Object.fromEntries(Object.entries(tags).map(([key, value]) => [key, toTag(value)])),
    user: user && { id: user.id, email: user.email, username: user.name },
    request: request && { method: request.method, url: absoluteUrl(request), headers: request.headers },
    fingerprint:
      report.fingerprint ?? (distinction === undefined ? undefined : ['{{ default }}', distinction]),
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
      type: parent ? 'chained' : 'errhub',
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

/** Sentry refuses a tag that is too long or has a line break. */
function toTag(value: string): string {
  return cut(value.replace(/[\r\n]+/g, ' '), MAX_TAG_LENGTH);
}

/** The SDK turns what lies below depth 3 into "[Object]", unless it bears this mark. */
function atFullDepth(extra: Record<string, unknown>): Record<string, unknown> {
  for (const value of Object.values(extra)) {
    if (typeof value !== 'object' || value === null) continue;
    Object.defineProperty(value, Symbol.for('sentry.skipNormalization'), { value: true });
  }
  return extra;
}
