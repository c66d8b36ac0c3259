// A report as the fields of a Rollbar item.
import { createHash } from 'node:crypto';
import { relative } from 'node:path';
import type { Report, Severity } from 'errhub';
import { cut } from '../vendors/cut.js';
import { distinctionOf } from '../vendors/grouping.js';
import { absoluteUrl, detailsOf, type Link, type LinkFrame, linksWithSource } from '../vendors/links.js';

/** What Rollbar is to be told, apart from what its SDK knows itself. */
export interface Item {
  uuid: string;
  timestamp: number;
  level: string;
  unhandled: boolean;
  traceChain: object[];
  data: Record<string, unknown>;
}

const LEVEL: Record<Severity, string> = {
  fatal: 'critical',
  error: 'error',
  warning: 'warning',
  info: 'info',
  debug: 'debug',
};

export function toItem(report: Report): Item {
  const { user, request, tags } = report;
  const links = linksWithSource(report);
  const id = user?.id ?? user?.email ?? user?.name;
  return {
    uuid: report.id,
    timestamp: Date.parse(report.time),
    level: LEVEL[report.severity],
    unhandled: report.unhandled,
    traceChain: links.map(({ name, message, frames }) => ({
      exception: { class: name, message },
      frames: frames.map(toFrame).reverse(),
    })),
    data: {
      title: cut([report.name, report.message].filter(Boolean).join(': '), 255),
      fingerprint: report.fingerprint?.join(':') ?? fingerprintOf(links),
      person:
        id === undefined ? undefined : { id: cut(String(id), 40), email: user?.email, username: user?.name },
      request: request && { method: request.method, url: absoluteUrl(request), headers: request.headers },
      custom: { context: report.context, tags, errors: detailsOf(links) },
    },
  };
}

function toFrame({ file, line, column, source, function: method }: LinkFrame): object {
  return {
    filename: file,
    lineno: line || undefined,
    colno: column || undefined,
    method: method ?? '<anonymous>',
    code: source?.line,
    context: source && { pre: source.before, post: source.after },
  };
}

/**
 * Rollbar groups by the class and the files and methods of the frames, which for a wrapped error are the
 * wrapper's. So a chain is grouped in the same way, but by all of its links. A lone error is left to Rollbar.
 */
function fingerprintOf(links: Link[]): string | undefined {
  const distinction = distinctionOf(links);
  if (links.length === 1 && distinction === undefined) return undefined;
  const paths = links.map(({ name, frames }) =>
    [
      name,
      ...frames
        .filter((frame) => frame.inApp)
        .map((frame) => `${relative('.', frame.file)} ${frame.function}`),
    ].join(),
  );
  // How many members an aggregate has makes no difference.
  return createHash('sha1')
    .update([...new Set(paths), distinction].join('\n'))
    .digest('hex');
}
