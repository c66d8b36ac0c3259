import { SpanStatusCode, trace } from '@opentelemetry/api';
import { type Logger, logs } from '@opentelemetry/api-logs';
import type { BackendOptions, Handler, Report } from 'errhub';
import { checkOwnOptions, type OptionRule, reportHandler, sayChanged } from 'errhub/backend';
import { type SdkLogger, toLogRecord } from './logs/otel-record.js';
import { hasMethods } from './vendors/has-methods.js';

/** Options for {@link otelHandler}. */
export interface OtelOptions extends BackendOptions {
  /** The OpenTelemetry logger that emits the records. Default: `provider.getLogger('errhub')`. */
  logger?: Pick<Logger, 'emit'> | undefined;
  /**
   * The `LoggerProvider` that supplies the default logger and that is flushed when the handler is flushed.
   * Default: the global provider. Pass this option if your provider is not registered globally.
   */
  provider?: { getLogger(name: string): Pick<Logger, 'emit'>; forceFlush?(): Promise<unknown> } | undefined;
}

interface Processor {
  _exporter?: { forceFlush?(): Promise<void> };
}

/** The private state of a `LoggerProvider`. The name of its processor list depends on the SDK version. */
type ProviderState = Partial<Record<'processors' | 'registeredLogRecordProcessors', Processor[]>>;

const NAME = 'otelHandler';
/**
 * The key on `globalThis` under which `@opentelemetry/api-logs` stores the global provider. errhub checks
 * this key because, when no provider is registered, the API returns one that silently discards all records.
 */
const REGISTERED = Symbol.for('io.opentelemetry.js.api.logs');

const RULES: Record<string, OptionRule> = {
  logger: { expected: 'an OpenTelemetry logger', accepts: (value) => hasMethods(value, 'emit') },
  provider: { expected: 'a LoggerProvider', accepts: (value) => hasMethods(value, 'getLogger') },
};

/**
 * Creates a handler that emits each error report as an OpenTelemetry log record, linked to the active span.
 * If the severity is `error` or `fatal`, the handler also marks that span as failed.
 *
 * @throws A `TypeError` if an option is invalid.
 *
 * @example
 * const handler = otelHandler({ provider: loggerProvider });
 */
export function otelHandler(options: OtelOptions = {}): Handler {
  checkOwnOptions(NAME, options, RULES);
  const { logger, provider, ...reportOptions } = options;
  // The provider is looked up on every use, because the application may start the OpenTelemetry SDK after it
  // creates this handler.
  const currentProvider = (): NonNullable<OtelOptions['provider']> => provider ?? logs.getLoggerProvider();
  let flushing: Promise<unknown> | undefined;

  /**
   * Flushes the provider, after any earlier flush has finished. Flushes must not overlap, because the SDK's
   * batch processor resolves a second `forceFlush` call immediately, while records are still unsent.
   */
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
      // Start a flush before emitting a fatal report. A batch processor drops new records when its queue is
      // full, and starting a flush empties that queue immediately.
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

/**
 * Flushes the provider and then the exporter of each processor. In `@opentelemetry/sdk-logs` 0.57 to 0.223,
 * flushing a `SimpleLogRecordProcessor` does not wait for its exporter.
 */
async function forceFlush(provider: NonNullable<OtelOptions['provider']>): Promise<void> {
  await provider.forceFlush?.();
  const state = (provider as { _sharedState?: ProviderState })._sharedState;
  const processors = state?.registeredLogRecordProcessors ?? state?.processors;
  if (!processors && provider.constructor.name === 'LoggerProvider') {
    sayChanged('@opentelemetry/sdk-logs', "flush may not wait for a simple processor's exporter");
  }
  await Promise.all((processors ?? []).map(({ _exporter }) => _exporter?.forceFlush?.()));
}
