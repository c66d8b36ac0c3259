// Converts a report to an OpenTelemetry log record that follows the semantic conventions for exceptions.
import { type Context, context, isSpanContextValid, TraceFlags, trace } from '@opentelemetry/api';
import { type Logger, type LogRecord, SeverityNumber } from '@opentelemetry/api-logs';
import type { Json, Report, Severity } from 'errhub';
import { absoluteUrl, detailsOf, exceptionsOf } from '../vendors/event.js';
import { withContextFields } from './log-backend.js';
import { stackWithCauses } from './stacks.js';

/**
 * Extra members of a logger from the OpenTelemetry SDK. errhub reads the attribute limit from the private
 * `_sharedState`, because the public API does not expose that limit.
 */
export interface SdkLogger extends Partial<Pick<Logger, 'enabled'>> {
  _sharedState?: { logRecordLimits?: { attributeCountLimit?: number } };
}

type Attribute = [name: string, value: Json];

const DEFAULT_ATTRIBUTE_LIMIT = 128;
/** The name of the attribute that collects all attributes beyond the SDK's limit for one record. */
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
    // Older SDKs, such as 0.57, may drop an array that contains objects or mixed types, so such arrays are
    // converted to maps. An older SDK is recognized by the missing `Logger.enabled` method.
    attributes: Object.fromEntries(
      limitAttributes(limit, logger.enabled ? attributes : attributes.map(complexArrayToMap)),
    ),
    context: traced,
  };
}

/**
 * Returns the OpenTelemetry context for the log record. The active span is used if there is one. Otherwise
 * the record is linked to the trace from the incoming request's trace header.
 */
function contextOf({ trace: header }: Report): Context {
  const active = context.active();
  if (hasSpan(active) || !header?.spanId) return active;
  // Mark the trace as sampled. The report does not store the original trace flags, and the SDK may be
  // configured to drop the records of unsampled traces.
  const { traceId, spanId } = header;
  return trace.setSpanContext(active, { traceId, spanId, traceFlags: TraceFlags.SAMPLED, isRemote: true });
}

function hasSpan(candidate: Context): boolean {
  const span = trace.getSpanContext(candidate);
  return span !== undefined && isSpanContextValid(span);
}

/**
 * Returns the attributes of the log record. Standard fields such as `exception.type` come before the
 * application's context keys, because attributes beyond the SDK's limit are moved into one nested attribute.
 */
function attributesOf(report: Report, isTraced: boolean): Attribute[] {
  const { request, user } = report;
  const details = detailsOf(exceptionsOf(report));
  const reportAttributes = {
    'exception.type': report.name,
    'exception.message': report.message,
    'exception.stacktrace': stackWithCauses(report.error),
    'log.record.uid': report.id,
    'errhub.group': report.group,
    'service.version': report.release,
    'errhub.page': report.page,
    'user_agent.original': report.page && request?.headers?.['user-agent'],
    'errhub.unhandled': report.unhandled,
    'user.id': user?.id?.toString(),
    'user.email': user?.email,
    'user.full_name': user?.name,
    'http.request.method': request?.method,
    'http.route': request?.route,
    'url.full': request && absoluteUrl(request),
    // OpenTelemetry needs a span to link a record to a trace. Without one, the trace id is an attribute.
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

/** Converts an array that contains objects or mixed types to a map with the keys `0`, `1` and so on. */
function complexArrayToMap([name, value]: Attribute): Attribute {
  if (!Array.isArray(value)) return [name, value];
  const isSimple = value.every((item) => typeof item !== 'object' && typeof item === typeof value[0]);
  return [name, isSimple ? value : Object.fromEntries(value.entries())];
}

/**
 * Returns at most `limit` attributes. The extra ones are moved into a single `errhub.overflow` attribute,
 * because the SDK would drop them.
 */
function limitAttributes(limit: number, attributes: Attribute[]): Attribute[] {
  if (attributes.length <= limit) return attributes;
  return [...attributes.slice(0, limit - 1), [OVERFLOW, Object.fromEntries(attributes.slice(limit - 1))]];
}
