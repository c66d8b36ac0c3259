import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { type Logger, type LogRecord, logs, SeverityNumber } from '@opentelemetry/api-logs';
import type { Handler, Report, ReportOptions, Severity } from 'errhub';
import { reportHandler } from 'errhub/backend';
import { withContextFields } from './shared/fields.js';
import { absoluteUrl, detailsOf, linksOf } from './shared/links.js';
import { demand, demandOptions } from './shared/options.js';
import { stackWithCauses } from './shared/stack-text.js';

/** Options of {@link otelHandler}. */
export interface OtelOptions extends ReportOptions {
  /** Default: the provider's logger named `errhub`. */
  logger?: Pick<Logger, 'emit'> | undefined;
  /** The provider to flush. Default: the global one. Give it if it is not registered globally. */
  provider?: { getLogger(name: string): Pick<Logger, 'emit'>; forceFlush?(): Promise<unknown> } | undefined;
}

const NAME = 'otelHandler';

const SEVERITY: Record<Severity, 'FATAL' | 'ERROR' | 'WARN' | 'INFO' | 'DEBUG'> = {
  fatal: 'FATAL',
  error: 'ERROR',
  warning: 'WARN',
  info: 'INFO',
  debug: 'DEBUG',
};

/**
 * Emits each report as an OpenTelemetry log record that is tied to the active span. For `error` and
 * `fatal` it also marks that span as failed.
 *
 * @example
 * const handler = otelHandler({ provider: loggerProvider });
 */
export function otelHandler(options: OtelOptions = {}): Handler {
  demandOptions(NAME, options);
  const { logger, provider, ...reportOptions } = options;
  demand(
    logger === undefined || typeof logger?.emit === 'function',
    NAME,
    'logger',
    'an OpenTelemetry logger',
  );
  demand(
    provider === undefined || typeof provider?.getLogger === 'function',
    NAME,
    'provider',
    'a LoggerProvider',
  );
  // Looked up each time, as the SDK may be started after the handler is made.
  const currentProvider = (): NonNullable<OtelOptions['provider']> => provider ?? logs.getLoggerProvider();
  let flushing: Promise<unknown> = Promise.resolve();

  return reportHandler({
    ...reportOptions,
    name: NAME,
    write(report) {
      (logger ?? currentProvider().getLogger('errhub')).emit(toLogRecord(report));
      if (report.severity !== 'error' && report.severity !== 'fatal') return;
      const span = trace.getActiveSpan();
      if (span?.isRecording()) span.setStatus({ code: SpanStatusCode.ERROR, message: report.message });
    },
    async flush() {
      // In turn: the batch processor answers a second `forceFlush` at once, with its records still unsent.
      flushing = flushing.catch(() => {}).then(() => currentProvider().forceFlush?.());
      await flushing;
      return true;
    },
  });
}

function toLogRecord(report: Report): LogRecord {
  const { request, user } = report;
  const details = detailsOf(linksOf(report));
  const own = {
    'exception.type': report.name,
    'exception.message': report.message,
    'exception.stacktrace': stackWithCauses(report.error),
    'log.record.uid': report.id,
    'user.id': user?.id?.toString(),
    'user.email': user?.email,
    'user.full_name': user?.name,
    'http.request.method': request?.method,
    'url.full': request && absoluteUrl(request),
    'errhub.unhandled': report.unhandled,
    'errhub.tags': report.tags,
    'errhub.fingerprint': report.fingerprint,
    'errhub.errors': details.length > 0 ? details : undefined,
  };
  return {
    eventName: 'exception',
    timestamp: new Date(report.time),
    severityText: SEVERITY[report.severity],
    severityNumber: SeverityNumber[SEVERITY[report.severity]],
    body: report.message || report.name,
    attributes: withContextFields(report.context, own),
    context: context.active(),
  };
}
