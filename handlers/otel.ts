import { SpanStatusCode, trace } from '@opentelemetry/api';
import { type Logger, logs } from '@opentelemetry/api-logs';
import type { BackendOptions, Handler, Report } from 'errhub';
import { checkOwnOptions, type OptionRule, reportHandler, sayChanged } from 'errhub/backend';
import { type SdkLogger, toLogRecord } from './logs/otel-record.js';
import { hasMethods } from './vendors/has-methods.js';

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

/** Which of the two lists a provider has depends on its version. */
type ProviderState = Partial<Record<'processors' | 'registeredLogRecordProcessors', Processor[]>>;

const NAME = 'otelHandler';
/** Where every copy of the API keeps the global provider. Without one, it gives a provider that discards all. */
const REGISTERED = Symbol.for('io.opentelemetry.js.api.logs');

const RULES: Record<string, OptionRule> = {
  logger: { expected: 'an OpenTelemetry logger', accepts: (value) => hasMethods(value, 'emit') },
  provider: { expected: 'a LoggerProvider', accepts: (value) => hasMethods(value, 'getLogger') },
};

/**
 * Emits each report as an OpenTelemetry log record that is tied to the active span. For `error` and
 * `fatal` it also marks that span as failed.
 *
 * @example
 * const handler = otelHandler({ provider: loggerProvider });
 */
export function otelHandler(options: OtelOptions = {}): Handler {
  checkOwnOptions(NAME, options, RULES);
  const { logger, provider, ...reportOptions } = options;
  // Looked up each time, as the SDK may be started after the handler is made.
  const currentProvider = (): NonNullable<OtelOptions['provider']> => provider ?? logs.getLoggerProvider();
  let flushing: Promise<unknown> | undefined;

  /** In turn: the batch processor answers a second `forceFlush` at once, with its records still unsent. */
  function flushProvider(): Promise<unknown> {
    const start = (): Promise<unknown> => forceFlush(currentProvider());
    const thisFlush = flushing === undefined ? start() : flushing.then(start, start);
    const end = (): void => {
      if (flushing === thisFlush) flushing = undefined;
    };
    flushing = thisFlush;
    thisFlush.then(end, end);
    return thisFlush;
  }

  return reportHandler({
    ...reportOptions,
    name: NAME,
    write(report) {
      if (report.severity === 'error' || report.severity === 'fatal') failActiveSpan(report);
      if (!logger && !(REGISTERED in globalThis) && currentProvider() === logs.getLoggerProvider()) {
        throw new Error('no OpenTelemetry LoggerProvider is registered');
      }
      // A batch processor whose queue is full would drop the crash. A flush empties the queue as it starts.
      if (report.severity === 'fatal' && flushing === undefined) void flushProvider();
      const emitter = logger ?? currentProvider().getLogger('errhub');
      emitter.emit(toLogRecord(report, emitter as SdkLogger));
    },
    flush: () => flushProvider().then(() => true),
  });
}

function failActiveSpan({ name, message }: Report): void {
  const span = trace.getActiveSpan();
  if (!span?.isRecording()) return;
  span.setStatus({ code: SpanStatusCode.ERROR, message });
  span.setAttribute('error.type', name);
}

/** The simple processor's own flush does not wait for its exporter, in sdk-logs 0.57 to 0.223. */
async function forceFlush(provider: NonNullable<OtelOptions['provider']>): Promise<void> {
  await provider.forceFlush?.();
  const state = (provider as { _sharedState?: ProviderState })._sharedState;
  const processors = state?.registeredLogRecordProcessors ?? state?.processors;
  if (!processors && provider.constructor.name === 'LoggerProvider') {
    sayChanged('@opentelemetry/sdk-logs', "flush may not wait for a simple processor's exporter");
  }
  await Promise.all((processors ?? []).map(({ _exporter }) => _exporter?.forceFlush?.()));
}
