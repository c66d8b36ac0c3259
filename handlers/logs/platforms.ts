// Formats a report as one JSON log line for Google Cloud, Datadog, Elastic (ECS) or AWS Lambda. Each line has
// the fields that the platform recognizes, and the full report under the `errhub` key. The context appears
// only under that key, so it cannot overwrite a platform field or change the type of one.
import { type ErrorNode, type Json, parseStack, type Report, type Severity } from 'errhub';
import { absoluteUrl, truncate } from '../vendors/event.js';

/**
 * The default maximum size of a report in these formats. It keeps the whole log line under 256 kB, the size
 * at which the log platforms drop or split a line.
 */
export const MAX_REPORT_BYTES: number = 96 * 1024;
const MAX_MESSAGE_LENGTH = 2000;
const MAX_FRAMES = 64;

/** Values that are computed once from a report and that each log platform's formatter uses. */
interface CommonFields {
  report: Report;
  /** The report to print, after the `stack` option has removed or replaced its stack traces. */
  shown: object;
  headline: string;
  message: string;
  stack: string | undefined;
  service: string | undefined;
  userId: string | undefined;
  url: string | undefined;
  userAgent: string | undefined;
}

const LEVELS: Record<Severity, Record<'google' | 'datadog' | 'lambda', string>> = {
  fatal: { google: 'CRITICAL', datadog: 'critical', lambda: 'FATAL' },
  error: { google: 'ERROR', datadog: 'error', lambda: 'ERROR' },
  warning: { google: 'WARNING', datadog: 'warn', lambda: 'WARN' },
  info: { google: 'INFO', datadog: 'info', lambda: 'INFO' },
  debug: { google: 'DEBUG', datadog: 'debug', lambda: 'DEBUG' },
};

export const PLATFORMS: Record<'google' | 'datadog' | 'ecs' | 'lambda', (fields: CommonFields) => object> = {
  google({ report, shown, headline, stack, service, userId, url, userAgent }) {
    const { id, time, severity, name, group, trace, request } = report;
    const project = variable('GOOGLE_CLOUD_PROJECT');
    return {
      time,
      severity: LEVELS[severity].google,
      message: headline,
      // This `@type` makes Google Error Reporting accept the log entry even if it has no stack frames.
      '@type': isError(severity)
        ? 'type.googleapis.com/google.devtools.clouderrorreporting.v1beta1.ReportedErrorEvent'
        : undefined,
      stack_trace: stack,
      serviceContext: { service: service ?? variable('K_SERVICE') ?? 'node', version: report.release },
      context: {
        user: userId,
        httpRequest: request && {
          method: request.method,
          url,
          userAgent,
          referrer: request.headers?.referer,
        },
        reportLocation: stack?.includes('\n') ? undefined : { functionName: name },
      },
      'logging.googleapis.com/insertId': id,
      'logging.googleapis.com/labels': group && { errhub_group: group },
      'logging.googleapis.com/trace':
        trace && (project ? `projects/${project}/traces/${trace.traceId}` : trace.traceId),
      'logging.googleapis.com/spanId': trace?.spanId,
      errhub: shown,
    };
  },

  datadog({ report, shown, headline, message, stack, service, userId, url, userAgent }) {
    const { time, severity, name, group, trace, request, user } = report;
    return {
      timestamp: time,
      status: LEVELS[severity].datadog,
      message: headline,
      service: service ?? variable('DD_SERVICE'),
      version: report.release,
      ddsource: 'nodejs',
      error: { kind: name, message, stack, fingerprint: group },
      // Datadog accepts a trace id as 32 hex digits, but it requires the span id in decimal.
      dd: trace && {
        trace_id: trace.traceId,
        span_id: trace.spanId && BigInt(`0x${trace.spanId}`).toString(),
      },
      usr: user && { ...user, id: userId },
      http: request && { method: request.method, url, route: request.route, useragent: userAgent },
      errhub: withinDatadogLimits(report, shown),
    };
  },

  ecs({ report, shown, headline, message, stack, service, userId, url, userAgent }) {
    const { id, time, severity, name, group, trace, request, user, tags } = report;
    return {
      '@timestamp': time,
      'log.level': LEVELS[severity].lambda.toLowerCase(),
      message: headline,
      'ecs.version': '8.10.0',
      service: (service ?? report.release) && { name: service, version: report.release },
      error: { id, type: name, message, code: codeOf(report.error), stack_trace: stack },
      event: { id, hash: group },
      trace: trace && { id: trace.traceId },
      span: trace?.spanId && { id: trace.spanId },
      user: user && { id: userId, email: user.email, full_name: user.name },
      http: request && { request: { method: request.method } },
      url: url && { original: url },
      user_agent: userAgent && { original: userAgent },
      tags: tags && Object.entries(tags).map(([key, value]) => `${key}:${value}`),
      errhub: asJsonText(report, shown),
    };
  },

  lambda({ report, shown, headline, message, stack, service }) {
    const { time, severity, name, context, trace } = report;
    return {
      timestamp: time,
      level: LEVELS[severity].lambda,
      requestId: textOf(context.awsRequestId),
      message: headline,
      errorType: name,
      errorMessage: message,
      stackTrace: stack?.split('\n'),
      service,
      traceId: trace?.traceId,
      errhub: shown,
    };
  },
};

/**
 * Computes the values that all the log platform formats use.
 *
 * @param shown - The report after the `stack` option has removed or replaced its stack traces.
 */
export function commonFieldsOf(report: Report, shown: object, hasStack: boolean): CommonFields {
  const { name, context, user, request } = report;
  const message = truncate(report.message, MAX_MESSAGE_LENGTH);
  const headline = [name, message].filter(Boolean).join(': ');
  const url = request && absoluteUrl(request);
  return {
    report,
    shown,
    headline,
    message,
    // Line breaks in the first line of the stack trace are replaced with spaces. Otherwise the platform would
    // stop parsing there, or would read part of the message as a stack frame.
    stack: hasStack
      ? [headline.replace(/\s*[\r\n]\s*/g, ' '), ...framesOf(report.error)].join('\n')
      : undefined,
    service: textOf(context.service),
    userId: textOf(user?.id),
    url: textOf(url),
    userAgent: textOf(request?.headers?.['user-agent']),
  };
}

/**
 * Merges the stack frames of an error and its causes into one list, because log platforms can parse only a
 * single V8 stack trace. The frames of the root cause come first, then those of each error that wraps it.
 */
function framesOf(outermost: ErrorNode): string[] {
  const chain: ErrorNode[] = [];
  for (let node: ErrorNode | undefined = outermost; node; node = node.cause) chain.unshift(node);
  const isFrame = (line: string): boolean => /^[ \t]+at /.test(line) && parseStack(line).length > 0;
  const lines = chain.flatMap(({ stack = '' }) => stack.split('\n').filter(isFrame));
  return [...new Set(lines)].slice(0, MAX_FRAMES).map((line) => truncate(line, 300));
}

/** Datadog keeps 256 attributes per log entry, and the fields outside the report need some of them. */
const MAX_ATTRIBUTES = 220;

/**
 * Returns the report in a form that is within Datadog's limits. Breadcrumbs have many attributes, so they are
 * turned into one JSON string each first. If that is not enough, the whole report becomes a string.
 */
function withinDatadogLimits(report: Report, shown: object): object {
  const fits = (candidate: object): boolean => countAttributes(candidate as Json, 1) <= MAX_ATTRIBUTES;
  if (fits(shown)) return shown;
  const packed = { ...shown, breadcrumbs: report.breadcrumbs?.map((each) => JSON.stringify(each)) };
  return fits(packed) ? packed : asJsonText(report, shown);
}

/**
 * Counts the attributes that Datadog would create for `value`. Returns `Infinity` if the value breaks
 * Datadog's other limits: fewer than 10 levels of nesting, and fewer than 50 characters in a key.
 */
function countAttributes(value: Json | undefined, level: number): number {
  if (typeof value !== 'object' || value === null) return 1;
  if (level >= 9 || Object.keys(value).some((key) => key.length >= 50)) return Infinity;
  return Object.values(value).reduce((sum: number, item) => sum + countAttributes(item, level + 1), 0);
}

/**
 * Returns the report as a JSON string, next to its id and its `group` (a hash shared by reports of the same
 * bug). A log platform such as Datadog does not index the fields inside a string, so they cannot cause type
 * conflicts or exceed its limits.
 */
function asJsonText({ id, group }: Report, shown: object): object {
  return { id, group, report: JSON.stringify(shown) };
}

function variable(name: string): string | undefined {
  return globalThis.process?.env?.[name] || undefined;
}

function isError(severity: Severity): boolean {
  return severity === 'error' || severity === 'fatal';
}

function codeOf({ code, cause }: ErrorNode): string | undefined {
  return textOf(code) ?? (cause && codeOf(cause));
}

function textOf(value: unknown): string | undefined {
  return typeof value === 'number' || (typeof value === 'string' && value !== '')
    ? truncate(String(value), 1000)
    : undefined;
}
