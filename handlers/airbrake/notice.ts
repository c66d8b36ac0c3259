// A report as an Airbrake notice.
import type { Report } from 'errhub';
import { messagePattern } from 'errhub/backend';
import {
  absoluteUrl,
  type Breadcrumb,
  detailsOf,
  exceptionsOf,
  joinBreadcrumbs,
  type ReportedException,
  requestKey,
} from '../vendors/event.js';
import { pathInProject } from '../vendors/process.js';
import { fitToLimit } from './limits.js';

export interface Notice {
  errors: NoticeError[];
  context: Context;
  params: Record<string, unknown>;
  environment: Record<string, unknown>;
}

export interface Context {
  history?: HistoryEntry[] | undefined;
  [field: string]: unknown;
}

interface NoticeError {
  type: string;
  message: string;
  backtrace: { function: string; file: string; line: number; column: number }[];
}

export function toNotice(report: Report): Notice {
  const { id, time, severity, unhandled, tags, fingerprint, trace, user, request, breadcrumbs } = report;
  const exceptions = exceptionsOf(report);
  const context = {
    reportId: id,
    severity: severity === 'fatal' ? 'critical' : severity,
    user: user && { ...user, id: user.id?.toString() },
    url: request && absoluteUrl(request),
    route: request?.route,
    httpMethod: request?.method,
    userAgent: request?.headers?.['user-agent'],
    referer: request?.headers?.referer,
    history: breadcrumbs?.map(toHistoryEntry),
  };
  return fitToLimit((maxFrames) => {
    const errors = exceptions.map((exception) => toError(exception, maxFrames));
    // Errbit keeps only the first error and little of the context, but all of `params`.
    const forErrbit = {
      severity,
      httpMethod: request?.method,
      route: request?.route,
      causes: exceptions.length > 1 ? errors.slice(1).map(toLines) : undefined,
      breadcrumbs: breadcrumbs?.map(({ time, message }) => `${time} ${message}`),
    };
    const errhub = {
      time,
      unhandled,
      group: report.group,
      fingerprint,
      trace,
      ...forErrbit,
      errors: detailsOf(exceptions),
    };
    return {
      errors: errors.with(0, { ...(errors[0] as NoticeError), message: titleOf(report, exceptions) }),
      context,
      params: { reportId: id, context: report.context, tags, errhub },
      environment: { ...request?.headers },
    };
  });
}

/** The SDK adds the process's command line, unredacted. */
export function withoutArguments(notice: Notice): Notice {
  delete (notice.params?.process as { argv?: unknown } | undefined)?.argv;
  return notice;
}

/**
 * Airbrake takes no fingerprint and groups by this text, so an aggregate's summary gives way to its members'
 * patterns, sorted.
 */
function titleOf({ message }: Report, exceptions: ReportedException[]): string {
  const aggregate = exceptions.find(({ node }) => node.errors)?.node;
  const summary = aggregate?.message ?? '';
  if (!/^\d+ errors?: /.test(summary)) return exceptions[0]?.message ?? message;
  const reportedMembers = aggregate?.errors?.filter(({ name }) => name !== 'Omitted');
  const members = new Set(reportedMembers?.map((member) => messagePattern(member.message) || member.name));
  return message.replace(summary, () => [...members].sort().join('; '));
}

function toError({ name, message, frames }: ReportedException, maxFrames: number): NoticeError {
  const backtrace = frames.slice(0, maxFrames).map(({ file, line, column, function: name = '' }) => {
    // By this mark both services know the project's files, and the path is the same from one deploy to the next.
    const path = pathInProject(file);
    return { function: name, file: path === undefined ? file : `/PROJECT_ROOT/${path}`, line, column };
  });
  const omitted = frames.length - backtrace.length;
  if (omitted > 0) backtrace.push({ function: '', file: `[+${omitted} frames]`, line: 0, column: 0 });
  return { type: name, message, backtrace };
}

function toLines({ type, message, backtrace }: NoticeError): string[] {
  const calls = backtrace.map(({ function: name, file, line, column }) => {
    const location = line ? `${file}:${line}:${column}` : file;
    return name ? `at ${name} (${location})` : `at ${location}`;
  });
  return [`${type}: ${message}`, ...calls];
}

export interface HistoryEntry {
  type: string;
  date: string | Date;
  arguments?: unknown[];
  [field: string]: unknown;
}

function toHistoryEntry({ time: date, type, message, data }: Breadcrumb): HistoryEntry {
  if (type !== 'http') {
    return { type: 'log', severity: 'info', date, arguments: data ? [message, data] : [message] };
  }
  const { status, durationMs, ...rest } = data ?? {};
  return { ...rest, type: 'xhr', date, statusCode: status, duration: durationMs };
}

/** Our history, joined with as much of the client's as fits in `room` bytes. The latest has the first claim. */
export function joinHistory(
  fromErrhub: HistoryEntry[],
  fromClient: HistoryEntry[],
  maxBytes: number,
): HistoryEntry[] | undefined {
  let bytesLeft = maxBytes;
  const fitting = fromClient.toReversed().filter((entry) => {
    const bytes = bytesOf(entry);
    if (bytes > bytesLeft) return false;
    bytesLeft -= bytes;
    return true;
  });
  const history = joinBreadcrumbs(fromErrhub, fitting.reverse(), (entry) => ({
    time: new Date(entry.date).getTime(),
    key: entry.type === 'xhr' ? requestKey(entry.method, entry.url) : entry.arguments?.[0],
  }));
  return history.length > 0 ? history : undefined;
}

/** A client records whatever was given to the console, and one cycle in it would cost the whole notice. */
function bytesOf(entry: HistoryEntry): number {
  try {
    return Buffer.byteLength(JSON.stringify(entry)) + 1;
  } catch {
    return Infinity;
  }
}
