// Converts a report to a notice, which is Airbrake's name for an event.
import type { Report } from 'errhub';
import { messagePattern } from 'errhub/backend';
import { type Breadcrumb, joinBreadcrumbs, requestKey } from '../vendors/breadcrumbs.js';
import { absoluteUrl, detailsOf, exceptionsOf, type ReportedException } from '../vendors/event.js';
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
    // `report.group` is a hash that all reports of the same bug share. Airbrake has no fingerprint field, so
    // the hash goes in `action`, which Errbit (an Airbrake-compatible server) uses to group errors.
    action: report.group,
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
    // These values are repeated in `params` for Errbit, a self-hosted Airbrake server. Errbit stores only the
    // first error and a small part of `context`, but it stores all of `params`.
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

/**
 * Removes the command-line arguments that the Airbrake SDK adds to an event, because they may hold secrets.
 */
export function withoutArguments(notice: Notice): Notice {
  delete (notice.params?.process as { argv?: unknown } | undefined)?.argv;
  return notice;
}

/**
 * Returns the message for the first error of the event. Airbrake does not support fingerprints and groups
 * events by this message, so the message must be stable.
 *
 * The summary of an AggregateError ("3 errors: …") changes with the number and order of its errors. It is
 * therefore replaced with their sorted messages, without variable parts such as ids.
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
    // Airbrake and Errbit recognize the application's own files by the `/PROJECT_ROOT` prefix. The prefix
    // also keeps the path the same when a new release is deployed to a different directory.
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

/**
 * Merges errhub's breadcrumbs with those of the Airbrake client, which calls them "history". The client's
 * entries may use at most `maxBytes` bytes, and newer entries have priority.
 */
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

/**
 * Returns the size of a breadcrumb as JSON, or `Infinity` if it cannot be serialized. The Airbrake client
 * records any value that is passed to `console`, and one circular object would make the whole event fail.
 */
function bytesOf(entry: HistoryEntry): number {
  try {
    return Buffer.byteLength(JSON.stringify(entry)) + 1;
  } catch {
    return Infinity;
  }
}
