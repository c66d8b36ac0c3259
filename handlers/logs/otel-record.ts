// A report as an OpenTelemetry log record, by the semantic conventions for exceptions.
import { type Context, context, isSpanContextValid, TraceFlags, trace } from '@opentelemetry/api';
import { type Logger, type LogRecord, SeverityNumber } from '@opentelemetry/api-logs';
import type { Json, Report, Severity } from 'errhub';
import { absoluteUrl, detailsOf, exceptionsOf } from '../vendors/event.js';
import { withContextFields } from './log-backend.js';
import { stackWithCauses } from './stacks.js';

/** What a logger of the SDK has beyond `emit`. The API has no way to ask for its limits. */
export interface SdkLogger extends Partial<Pick<Logger, 'enabled'>> {
  _sharedState?: { logRecordLimits?: { attributeCountLimit?: number } };
}

type Attribute = [name: string, value: Json];

const DEFAULT_ATTRIBUTE_LIMIT = 128;
/** Holds the attributes for which the record has no room. */
const OVERFLOW = 'errhub.overflow';

const SEVERITY: Record<Severity, 'FATAL' | 'ERROR' | 'WARN' | 'INFO' | 'DEBUG'> = {
  fatal: 'FATAL',
  error: 'ERROR',
  warning: 'WARN',
  info: 'INFO',
  debug: 'DEBUG',
};

export function toLogRecord(report: Report, logger: SdkLogger): LogRecord {
  const traced = contextOf(report);
  const attributes = attributesOf(report, hasSpan(traced));
  const limit = logger._sharedState?.logRecordLimits?.attributeCountLimit ?? DEFAULT_ATTRIBUTE_LIMIT;
  return {
    eventName: 'exception',
    timestamp: new Date(report.time),
    severityText: SEVERITY[report.severity],
    severityNumber: SeverityNumber[SEVERITY[report.severity]],
    body: report.message || report.name,
    // SDKs from before `Logger.enabled`, such as 0.57, may drop a list that holds objects or mixed types.
    attributes: Object.fromEntries(
      limitAttributes(limit, logger.enabled ? attributes : attributes.map(complexArrayToMap)),
    ),
    context: traced,
  };
}

/** The active span wins over the request's trace header. */
function contextOf({ trace: header }: Report): Context {
  const active = context.active();
  if (hasSpan(active) || !header?.spanId) return active;
  // The report does not know the caller's flags, and an SDK may be set to drop the records of unsampled traces.
  const { traceId, spanId } = header;
  return trace.setSpanContext(active, { traceId, spanId, traceFlags: TraceFlags.SAMPLED, isRemote: true });
}

function hasSpan(candidate: Context): boolean {
  const span = trace.getSpanContext(candidate);
  return span !== undefined && isSpanContextValid(span);
}

/** Those that matter most come first. */
function attributesOf(report: Report, isTraced: boolean): Attribute[] {
  const { request, user } = report;
  const details = detailsOf(exceptionsOf(report));
  const reportAttributes = {
    'exception.type': report.name,
    'exception.message': report.message,
    'exception.stacktrace': stackWithCauses(report.error),
    'log.record.uid': report.id,
    'errhub.group': report.group,
    'errhub.unhandled': report.unhandled,
    'user.id': user?.id?.toString(),
    'user.email': user?.email,
    'user.full_name': user?.name,
    'http.request.method': request?.method,
    'http.route': request?.route,
    'url.full': request && absoluteUrl(request),
    // A record cannot be tied to a trace without a span.
    'errhub.trace_id': isTraced ? undefined : report.trace?.traceId,
    'errhub.tags': report.tags,
    'errhub.fingerprint': report.fingerprint,
    'errhub.errors':
      details.length > 0
        ? Object.fromEntries(details.map(({ index, ...exception }) => [index, exception]))
        : undefined,
    'errhub.breadcrumbs': report.breadcrumbs,
  };
  const fields = Object.entries(
    withContextFields(report.context, reportAttributes, [OVERFLOW]),
  ) as Attribute[];
  return fields.sort(
    ([a], [b]) => Number(Object.hasOwn(reportAttributes, b)) - Number(Object.hasOwn(reportAttributes, a)),
  );
}

function complexArrayToMap([name, value]: Attribute): Attribute {
  if (!Array.isArray(value)) return [name, value];
  const isSimple = value.every((item) => typeof item !== 'object' && typeof item === typeof value[0]);
  return [name, isSimple ? value : Object.fromEntries(value.entries())];
}

/** The SDK would drop those beyond its limit. */
function limitAttributes(limit: number, attributes: Attribute[]): Attribute[] {
  if (attributes.length <= limit) return attributes;
  return [...attributes.slice(0, limit - 1), [OVERFLOW, Object.fromEntries(attributes.slice(limit - 1))]];
}
