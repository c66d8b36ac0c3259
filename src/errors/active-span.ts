// The span that a tracing SDK has under way. Each keeps its state in a global, so none has to be imported.
import type { Steering } from './context.js';

interface Span {
  spanContext(): { traceId: string; spanId: string };
}

interface OpenTelemetryApi {
  context?: { active(): { getValue(key: symbol): Span | undefined } };
}

/** What Sentry calls its async context strategy. Up to version 10, its Node SDK has OpenTelemetry's spans. */
interface SentryStrategy {
  getActiveSpan?(): Span | undefined;
  getCurrentScope(): { refs?: { span?: Span | WeakRef<Span> }; _sentrySpan?: Span };
}

interface Globals {
  [OPEN_TELEMETRY]?: OpenTelemetryApi;
  __SENTRY__?: { version: string } & Record<string, { acs?: SentryStrategy }>;
}

const OPEN_TELEMETRY: unique symbol = /* @__PURE__ */ Symbol.for('opentelemetry.js.api.1');
const SPAN_KEY = /* @__PURE__ */ Symbol.for('OpenTelemetry Context Key SPAN');

/** The ids of the active OpenTelemetry or Sentry span, if there is one. */
export function activeTrace(): Steering['$trace'] {
  try {
    const globals = globalThis as Globals;
    const span = globals[OPEN_TELEMETRY]?.context?.active().getValue(SPAN_KEY) ?? sentrySpan(globals);
    if (!span) return undefined;
    const { traceId, spanId } = span.spanContext();
    // A span that traces nothing has an id of zeros.
    return /[^0]/.test(traceId) ? { traceId, spanId } : undefined;
  } catch {
    return undefined;
  }
}

function sentrySpan({ __SENTRY__: sentry }: Globals): Span | undefined {
  const strategy = sentry?.[sentry.version]?.acs;
  if (!strategy || strategy.getActiveSpan) return strategy?.getActiveSpan?.();
  const { refs, _sentrySpan } = strategy.getCurrentScope();
  const span = refs?.span ?? _sentrySpan;
  return span && 'deref' in span ? span.deref() : span;
}
