// The distributed trace that an error belongs to: that of the active span, or the one in a request's headers.
// Each tracing SDK keeps its state in a global, so none has to be imported.
import type { Context, Steering } from '../errors/context.js';
import { safeCall, safeGet } from '../internal/safe-access.js';
import { activeSentrySpan, type Span } from '../internal/sentry.js';

interface OpenTelemetryApi {
  context?: { active(): { getValue(key: symbol): Span | undefined } };
}

const OPEN_TELEMETRY = /* @__PURE__ */ Symbol.for('opentelemetry.js.api.1');
const SPAN_KEY = /* @__PURE__ */ Symbol.for('OpenTelemetry Context Key SPAN');

/** The ids of the active OpenTelemetry or Sentry span, if there is one. */
export function activeTrace(): Steering['$trace'] {
  const api = safeGet(globalThis, OPEN_TELEMETRY) as OpenTelemetryApi | undefined;
  const ids = safeCall(() =>
    (api?.context?.active().getValue(SPAN_KEY) ?? activeSentrySpan())?.spanContext(),
  );
  // A span that traces nothing has an id of zeros.
  return ids && /[^0]/.test(ids.traceId) ? { traceId: ids.traceId, spanId: ids.spanId } : undefined;
}

/** W3C Trace Context. Version ff is forbidden, and only versions after 00 may have more fields. */
const TRACEPARENT = /^(?!ff|00-.{53})[\da-f]{2}-([\da-f]{32})-([\da-f]{16})-[\da-f]{2}(?:-[^,]*)?$/;
const SENTRY_TRACE = /^([\da-f]{32})(?:-([\da-f]{16}))?(?:-[01])?$/;
const ZEROS = /^0+$/;

/** The trace that a request's headers name. They may be a fetch `Headers`, or an object with names in any case. */
export function traceOf(headers: unknown): Context['$trace'] {
  return safeCall(
    () =>
      parse(TRACEPARENT, headerOf(headers as object, 'traceparent')) ??
      parse(SENTRY_TRACE, headerOf(headers as object, 'sentry-trace')),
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
