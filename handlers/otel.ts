import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { type Logger, type LogRecord, logs, SeverityNumber } from '@opentelemetry/api-logs';
import type { BackendOptions, Handler, Report, Severity } from 'errhub';
import { reportHandler } from 'errhub/backend';
import { withContextFields } from './logs/fields.js';
import { stackWithCauses } from './logs/stack-text.js';
import { absoluteUrl, detailsOf, linksOf } from './vendors/links.js';
import { demand, demandOptions } from './vendors/options.js';

/** Options of {@link otelHandler}. */
export interface OtelOptions extends BackendOptions {
  /** Default: the provider's logger named `errhub`. */
  logger?: Pick<Logger, 'emit'> | undefined;
  /** The provider to flush. Default: the global one. Give it if it is not registered globally. */
  provider?: { getLogger(name: string): Pick<Logger, 'emit'>; forceFlush?(): Promise<unknown> } | undefined;
}

interface Processor {
  _exporter?: { forceFlush?(): Promise<void> };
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
  let flushing: Promise<unknown> | undefined;

  /** In turn: the batch processor answers a second `forceFlush` at once, with its records still unsent. */
  function flushProvider(): Promise<unknown> {
    const start = (): Promise<unknown> => forceFlush(currentProvider());
    const turn = flushing === undefined ? start() : flushing.then(start, start);
    const end = (): void => {
      if (flushing === turn) flushing = undefined;
    };
    flushing = turn;
    turn.then(end, end);
    return turn;
  }

  return reportHandler({
    ...reportOptions,
    name: NAME,
    write(report) {
      const span =
        report.severity === 'error' || report.severity === 'fatal' ? trace.getActiveSpan() : undefined;
      if (span?.isRecording()) span.setStatus({ code: SpanStatusCode.ERROR, message: report.message });
      if (!logger && /^(?:Proxy|Noop)LoggerProvider$/.test(currentProvider().constructor.name)) {
        throw new Error('no OpenTelemetry LoggerProvider is registered');
      }
      // A batch processor whose queue is full would drop the crash. A flush empties the queue as it starts.
      if (report.severity === 'fatal' && flushing === undefined) void flushProvider();
      (logger ?? currentProvider().getLogger('errhub')).emit(toLogRecord(report));
    },
    flush: () => flushProvider().then(() => true),
  });
}

/** The simple processor's own flush does not wait for its exporter. */
async function forceFlush(provider: NonNullable<OtelOptions['provider']>): Promise<void> {
  await provider.forceFlush?.();
  const { processors = [] } =
    (provider as { _sharedState?: { processors?: Processor[] } })._sharedState ?? {};
  await Promise.all(processors.map(({ _exporter }) => _exporter?.forceFlush?.()));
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
    // By position, as older SDKs drop a list of objects.
    'errhub.errors':
      details.length > 0 ? Object.fromEntries(details.map(({ index, ...link }) => [index, link])) : undefined,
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
