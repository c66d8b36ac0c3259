// Finds the distributed trace that an error belongs to, from the active span or from the request headers.
// OpenTelemetry, Sentry and Datadog store their state in globals, so errhub does not need to import an SDK.
import type { Context, Steering } from '../errors/context.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import { activeSentrySpan, type Span } from '../internal/sentry.js';

interface OpenTelemetryApi {
  context?: { active(): { getValue(key: symbol): Span | undefined } };
}

const OPEN_TELEMETRY = /* @__PURE__ */ Symbol.for('opentelemetry.js.api.1');
const SPAN_KEY = /* @__PURE__ */ Symbol.for('OpenTelemetry Context Key SPAN');

/** Returns the trace ID and span ID of the active OpenTelemetry, Sentry or Datadog span, if there is one. */
export function activeTrace(): Steering['$trace'] {
  const api = safeGet(globalThis, OPEN_TELEMETRY) as OpenTelemetryApi | undefined;
  const activeSpan = (): Span | undefined => api?.context?.active().getValue(SPAN_KEY) ?? activeSentrySpan();
  const ids = safeCall(() => activeSpan()?.spanContext() ?? activeDatadogSpan());
  // A no-op span has a trace ID of all zeros, which is not a valid ID.
  return ids && /[^0]/.test(ids.traceId) ? { traceId: ids.traceId, spanId: ids.spanId } : undefined;
}

interface DatadogTracer {
  scope(): { active(): { context(): Record<'toTraceId' | 'toSpanId', (asHex: true) => string> } | null };
}

/**
 * Returns the IDs of the active Datadog span. This avoids dd-trace's `toTraceparent`, because in version 5
 * that method has a side effect: it decides whether the trace is sampled.
 */
function activeDatadogSpan(): { traceId: string; spanId: string } | undefined {
  const span = (globalThis as { _ddtrace?: DatadogTracer })._ddtrace?.scope().active()?.context();
  return span && { traceId: span.toTraceId(true), spanId: span.toSpanId(true) };
}

/**
 * Matches a W3C `traceparent` header: `00-<trace ID>-<span ID>-<flags>`. The specification forbids version
 * `ff`, and allows extra fields only in versions after `00`.
 */
const TRACEPARENT = /^(?!ff|00-.{53})[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-[\da-f]{2}(?:-[^,]*)?$/;
/** Matches a `sentry-trace` header: `<trace ID>-<span ID>-<sampled>`. The last two parts are optional. */
const SENTRY_TRACE = /^([\da-f]{32})(?:-([\da-f]{16}))?(?:-[01])?$/;
const ZEROS = /^0+$/;

/**
 * Reads the trace ID and span ID from the `traceparent` or `sentry-trace` header. `headers` can be a fetch
 * `Headers` object or a plain object. Header names are case-insensitive.
 */
export function traceOf(headers: unknown): Context['$trace'] {
  const header = (name: string): unknown => headerOf(headers as object, name);
  return safeCall(
    () => parse(TRACEPARENT, header('traceparent')) ?? parse(SENTRY_TRACE, header('sentry-trace')),
  );
}

function headerOf(headers: { get?: unknown }, name: string): unknown {
  if (typeof headers.get === 'function') return headers.get(name);
  return Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
}

function parse(format: RegExp, header: unknown): Context['$trace'] {
  const [, traceId, spanId] = format.exec(String(header).trim()) ?? [];
  if (!traceId || ZEROS.test(traceId) || ZEROS.test(spanId ?? '')) return undefined;
  return spanId ? { traceId, spanId } : { traceId };
}
