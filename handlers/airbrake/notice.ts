// A report as an Airbrake notice.
import type { Json, JsonObject, Report, Severity } from 'errhub';
import { absoluteUrl, detailsOf, type Link, linksOf } from '../vendors/links.js';

export interface Notice {
  errors: NoticeError[];
  context: Record<string, unknown>;
  params: Record<string, unknown>;
  environment: Record<string, unknown>;
}

interface NoticeError {
  type: string;
  message: string;
  backtrace: { function: string; file: string; line: number; column: number }[];
}

/** The SDK refuses a notice of 64,000 characters. A report of this size leaves room for what the SDK adds. */
export const MAX_REPORT_BYTES = 48_000;
const MAX_NOTICE_LENGTH = 60_000;
/** The SDK cuts `params` below this many levels, of which `params` itself is the first. */
const MAX_DEPTH = 8;

const SEVERITY: Record<Severity, string> = {
  fatal: 'critical',
  error: 'error',
  warning: 'warning',
  info: 'info',
  debug: 'debug',
};

export function toNotice(report: Report, release: string | undefined): Notice {
  const { id, time, unhandled, tags, fingerprint, user, request } = report;
  const links = linksOf(report);
  const errhub = { time, unhandled, ...(fingerprint && { fingerprint }), errors: detailsOf(links) };
  const rest = {
    // The notice's context is laid over the client's, so only what is known may be in it.
    context: {
      reportId: id,
      severity: SEVERITY[report.severity],
      ...(release && { version: release }),
      ...(user && { user: { ...user, id: user.id?.toString() } }),
      ...(request && {
        url: absoluteUrl(request),
        httpMethod: request.method,
        userAgent: request.headers?.['user-agent'],
      }),
    },
    params: shallow(
      { reportId: id, context: report.context, ...(tags && { tags }), errhub },
      MAX_DEPTH,
    ) as JsonObject,
    environment: { ...request?.headers },
  };
  return { errors: fitted(links, MAX_NOTICE_LENGTH - JSON.stringify(rest).length), ...rest };
}

/** Shortens the backtraces until they fit, and says so in each. */
function fitted(links: Link[], room: number): NoticeError[] {
  for (let maxFrames = 100; ; maxFrames >>= 1) {
    const errors = links.map(({ name, message, frames }) => {
      const backtrace = frames
        .slice(0, maxFrames)
        .map(({ file, line, column, function: name = '' }) => ({ function: name, file, line, column }));
      const omitted = frames.length - backtrace.length;
      if (omitted > 0) backtrace.push({ function: '', file: `[+${omitted} frames]`, line: 0, column: 0 });
      return { type: name, message, backtrace };
    });
    if (maxFrames === 0 || JSON.stringify(errors).length <= room) return errors;
  }
}

/** At the last level that the SDK keeps, nested values move up under dotted keys: `{ 'a.b': 1 }`. */
function shallow(value: Json, levels: number): Json {
  if (typeof value !== 'object' || value === null) return value;
  if (levels > 1) {
    if (Array.isArray(value)) return value.map((item) => shallow(item, levels - 1));
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shallow(item, levels - 1)]));
  }
  return Object.values(value).some((item) => typeof item === 'object')
    ? Object.fromEntries(leaves(value))
    : value;
}

function leaves(value: Json[] | JsonObject, prefix = ''): [string, Json][] {
  return Object.entries(value).flatMap(([key, item]): [string, Json][] =>
    typeof item === 'object' && item !== null ? leaves(item, `${prefix}${key}.`) : [[prefix + key, item]],
  );
}
