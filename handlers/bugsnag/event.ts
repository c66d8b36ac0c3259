// A report as a Bugsnag event.
import type { Event } from '@bugsnag/js';
import type { Report, Severity } from 'errhub';
import { distinctionOf } from '../vendors/grouping.js';
import { absoluteUrl, detailsOf, type LinkFrame, linksWithSource } from '../vendors/links.js';

type Stackframe = Event['errors'][number]['stacktrace'][number];

const SEVERITY: Record<Severity, Event['severity']> = {
  fatal: 'error',
  error: 'error',
  warning: 'warning',
  info: 'info',
  debug: 'info',
};

/** The two callbacks that fill an event: one before the client's own callbacks, and one after them. */
export interface Filling {
  first(event: Event): void;
  last(event: Event): void;
}

export function filling(report: Report, error: Error, isOwnClient: boolean): Filling {
  const { user, request, tags, fingerprint } = report;
  const links = linksWithSource(report);
  const origins = new Map<Stackframe, LinkFrame>();

  function toStackframe(frame: LinkFrame): Stackframe {
    const stackframe = {
      file: frame.file,
      method: frame.function,
      lineNumber: frame.line,
      columnNumber: frame.column,
    };
    origins.set(stackframe, frame);
    return stackframe;
  }

  return {
    first(event) {
      event.errors = links.map(({ name, message, frames }) => ({
        errorClass: name,
        errorMessage: message,
        type: 'nodejs',
        stacktrace: frames.map(toStackframe),
      }));
      Object.assign(event, {
        originalError: error,
        severity: SEVERITY[report.severity],
        unhandled: report.unhandled,
      });
      event.addMetadata('context', report.context);
      event.addMetadata('errhub', { id: report.id, severity: report.severity, errors: detailsOf(links) });
      if (tags) event.addMetadata('tags', tags);
      if (user) event.setUser(user.id?.toString(), user.email, user.name);
      if (request) {
        event.request = { httpMethod: request.method, url: absoluteUrl(request), headers: request.headers };
        event.context ??= [request.method, request.url?.split('?')[0]].filter(Boolean).join(' ');
      }
      if (fingerprint) event.groupingHash = fingerprint.join(':');
      else if (!event.getGroupingDiscriminator()) event.setGroupingDiscriminator(distinctionOf(links));
    },

    // The SDK's plugins have by now set the time to the present, and added source lines that nobody redacted.
    last(event) {
      event.device.time = new Date(report.time);
      for (const [stackframe, frame] of origins) {
        if (isOwnClient) stackframe.inProject = frame.inApp;
        if (isOwnClient || stackframe.code) stackframe.code = codeOf(frame);
      }
    },
  };
}

function codeOf({ line, source }: LinkFrame): Record<string, string> | undefined {
  if (!source) return undefined;
  const lines = [...source.before, source.line, ...source.after];
  return Object.fromEntries(lines.map((text, index) => [line - source.before.length + index, text]));
}
