// Converts a report to a Bugsnag event.
import Bugsnag, { type Breadcrumb as Crumb, type Event } from '@bugsnag/js';
import type { Report, Severity } from 'errhub';
import { groupOf } from 'errhub/backend';
import {
  type Breadcrumb,
  type BreadcrumbSummary,
  joinBreadcrumbs,
  requestKey,
} from '../vendors/breadcrumbs.js';
import { absoluteUrl, detailsOf, type ExceptionFrame, type ReportedException } from '../vendors/event.js';
import { pathInProject } from '../vendors/process.js';
import type { Deployment } from '../vendors/set-up.js';

type Stackframe = Event['errors'][number]['stacktrace'][number];

const SEVERITY: Record<Severity, Event['severity']> = {
  fatal: 'error',
  error: 'error',
  warning: 'warning',
  info: 'info',
  debug: 'info',
};

/** Maps each stack frame of a Bugsnag event to the frame of the report that it was created from. */
export type Origins = Map<Stackframe, ExceptionFrame>;

/** Copies the report's data into a Bugsnag event. The application's `onError` callbacks run afterwards. */
export function fillEvent(
  event: Event,
  report: Report,
  exceptions: ReportedException[],
  spooledBy?: Deployment,
): Origins {
  const { id, severity, user, request, tags, trace, breadcrumbs = [] } = report;
  const origins: Origins = new Map();
  event.errors = exceptions.map(({ name, message, frames }) => ({
    errorClass: name,
    errorMessage: message,
    type: report.page ? 'browserjs' : 'nodejs',
    stacktrace: frames.map((frame) => {
      const { file, function: method, line: lineNumber, column: columnNumber } = frame;
      const stackframe = { file, method, lineNumber, columnNumber };
      origins.set(stackframe, frame);
      return stackframe;
    }),
  }));
  event.severity = SEVERITY[severity];
  event.unhandled = report.unhandled;
  event.groupingHash = report.fingerprint?.join(':') ?? groupOf(report);
  event.breadcrumbs = joinBreadcrumbs(breadcrumbs.map(toCrumb), event.breadcrumbs, describe);
  event.addMetadata('context', report.context);
  event.addMetadata('errhub', { id, group: report.group, severity, trace, errors: detailsOf(exceptions) });
  if (tags) event.addMetadata('tags', tags);
  if (user) event.setUser(user.id?.toString(), user.email, user.name);
  // Early releases of Bugsnag 7 do not have `setTraceCorrelation`.
  if (trace) event.setTraceCorrelation?.(trace.traceId, trace.spanId);
  if (request) {
    const { method, url, route, headers } = request;
    event.request = { httpMethod: method, url: absoluteUrl(request), headers, referer: headers?.referer };
    event.context ??= [method, route ?? url?.split('?')[0]].filter(Boolean).join(' ');
  }
  if (spooledBy) {
    event.app.releaseStage = spooledBy.environment ?? event.app.releaseStage;
    event.app.version = spooledBy.release;
  }
  event.app.version ??= report.release;
  return origins;
}

/**
 * Sets the event's time, its source code lines and, for a browser report, its device and app fields. This
 * must run after the SDK's plugins, which set the time to the current time and may add unredacted source
 * lines.
 */
export function finalizeEvent(event: Event, report: Report, origins: Origins): void {
  if (report.page) {
    event.device = { userAgent: report.request?.headers?.['user-agent'] };
    event.app = { type: 'browser', releaseStage: event.app.releaseStage, version: event.app.version };
  }
  event.device.time = new Date(report.time);
  for (const [stackframe, frame] of origins) stackframe.code = codeOf(frame);
}

/**
 * Makes the file path of each frame relative to the project, and marks the application's own frames.
 * Bugsnag's plugins normally do this, so it is needed only for frames that are added after the plugins have
 * run.
 */
export function markProjectFrames(origins: Origins): void {
  for (const [stackframe, frame] of origins) {
    const file = pathInProject(frame.file) ?? frame.file;
    Object.assign(stackframe, { file, inProject: frame.inApp });
  }
}

function codeOf({ line, source }: ExceptionFrame): Record<string, string> | undefined {
  if (!source) return undefined;
  const lines = [...source.before, source.line, ...source.after];
  return Object.fromEntries(lines.map((text, index) => [line - source.before.length + index, text]));
}

function toCrumb({ time, type, message, data = {} }: Breadcrumb): Crumb {
  // Bugsnag's type definitions do not include the `Breadcrumb` constructor.
  const { Breadcrumb } = Bugsnag as unknown as { Breadcrumb: new (...args: unknown[]) => Crumb };
  return new Breadcrumb(message || '(empty)', data, type === 'http' ? 'request' : 'manual', new Date(time));
}

function describe({ timestamp, type, message, metadata }: Crumb): BreadcrumbSummary {
  const key = type === 'request' ? requestKey(metadata.method, metadata.url) : message;
  return { time: Number(timestamp), key };
}
