// Converts a report to the `data` field of a Rollbar item. "Item" is Rollbar's name for an event.
import type { Report } from 'errhub';
import { groupOf, hash } from 'errhub/backend';
import {
  type Breadcrumb,
  type BreadcrumbSummary,
  joinBreadcrumbs,
  requestKey,
} from '../vendors/breadcrumbs.js';
import {
  absoluteUrl,
  detailsOf,
  type ExceptionFrame,
  type ReportedException,
  truncate,
} from '../vendors/event.js';
import type { Deployment } from '../vendors/set-up.js';

/**
 * The fields of a Rollbar event that come from the report. The SDK adds the rest, such as the server name.
 */
export interface Item {
  uuid: string;
  level: string;
  attributes: { key: string; value: string }[];
  body: { trace_chain: object[]; telemetry: Telemetry[] };
  [field: string]: unknown;
}

export interface Telemetry {
  level: string;
  type: string;
  source: string;
  timestamp_ms: number;
  body: Record<string, unknown>;
}

const MAX_ID_LENGTH = 40;
const MAX_TEXT_LENGTH = 255;

/**
 * Converts a report to a Rollbar event.
 *
 * @param telemetry - The breadcrumbs that the application's Rollbar client recorded. They are merged with the
 *   report's breadcrumbs.
 */
export function toItem(report: Report, exceptions: ReportedException[], telemetry: Telemetry[] = []): Item {
  const { user, request, tags, trace, breadcrumbs = [] } = report;
  const userId = (user?.id ?? user?.email ?? user?.name)?.toString();
  const attributes = {
    is_uncaught: report.unhandled && 'true',
    trace_id: trace?.traceId,
    span_id: trace?.spanId,
  };
  return {
    uuid: report.id,
    timestamp: Math.floor(Date.parse(report.time) / 1000),
    level: report.severity === 'fatal' ? 'critical' : report.severity,
    title: truncateText([report.name, report.message].filter(Boolean).join(': ')),
    fingerprint: report.fingerprint?.join(':') ?? groupOf(report),
    attributes: Object.entries(attributes).flatMap(([key, value]) => (value ? { key, value } : [])),
    body: {
      trace_chain: exceptions.map(({ name, message, frames }) => ({
        exception: { class: name, message },
        frames: frames.map(toFrame).reverse(),
      })),
      telemetry: joinBreadcrumbs(breadcrumbs.map(toTelemetry), telemetry, describe),
    },
    context: truncateText(request?.route),
    // A browser report is marked with `framework` and not with `platform: 'browser'`. Rollbar rejects that
    // platform when the event is sent with a server access token.
    ...(report.page && { framework: 'browser-js', client: toClient(report) }),
    request: request && toRequest(request),
    person: userId
      ? { id: truncateId(userId), email: truncateText(user?.email), username: truncateText(user?.name) }
      : undefined,
    custom: {
      context: report.context,
      group: report.group,
      tags,
      errors: detailsOf(exceptions),
      userId: userId === truncateId(userId) ? undefined : userId,
    },
  };
}

/** Returns the environment and the release under Rollbar's field names, truncated to Rollbar's limits. */
export function deploymentFields(
  { environment, release }: Deployment,
  defaultRelease: string | undefined,
): object {
  return {
    ...(environment && { environment: truncateText(environment) }),
    code_version: truncateId(release ?? defaultRelease),
  };
}

/**
 * Truncates a user id or a release to Rollbar's limit of 40 characters. A truncated value ends in a hash of
 * the full value, so that two values with the same beginning remain different.
 */
function truncateId(id: string | undefined): string | undefined {
  if (id === undefined || id.length <= MAX_ID_LENGTH) return id;
  const digest = hash(id);
  return truncate(id, MAX_ID_LENGTH - digest.length) + digest;
}

function truncateText(value: string | undefined): string | undefined {
  return value && truncate(value, MAX_TEXT_LENGTH);
}

function toClient({ request, page }: Report): object {
  return {
    javascript: { browser: request?.headers?.['user-agent'], code_version: truncateId(page?.release) },
  };
}

function toRequest(request: NonNullable<Report['request']>): object {
  const query = /\?([^#]+)/.exec(request.url ?? '')?.[1];
  const GET = query && Object.fromEntries(new URLSearchParams(query));
  return { method: request.method, url: absoluteUrl(request), headers: request.headers, GET };
}

function toFrame({ file, line, column, source, function: method }: ExceptionFrame): object {
  return {
    filename: file,
    lineno: line || undefined,
    colno: column || undefined,
    method: method ?? '<anonymous>',
    code: source?.line,
    context: source && { pre: source.before, post: source.after },
  };
}

function toTelemetry({ time, type, message, data }: Breadcrumb): Telemetry {
  const event = { level: 'info', source: 'server', timestamp_ms: Date.parse(time) };
  if (type !== 'http') return { ...event, type: 'manual', body: { message, data } };
  const { status, ...rest } = data ?? {};
  return { ...event, type: 'network', body: { ...rest, subtype: 'http', status_code: status } };
}

function describe({ timestamp_ms, type, body }: Telemetry): BreadcrumbSummary {
  const key = type === 'network' ? requestKey(body?.method, body?.url) : body?.message;
  return { time: timestamp_ms, key };
}
