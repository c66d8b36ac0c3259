// What the program's SDK knows at the moment of `handle`. By the time of the send, it may have moved on.
import type { Scope } from '@sentry/node';
import type { Report } from 'errhub';
import type { Sdk } from './client.js';

export interface Scopes {
  current: Scope;
  isolation: Scope;
}

/** The part of an OpenTelemetry or Sentry span that is used. */
interface Span {
  spanContext(): { traceId: string; spanId: string };
}

interface OpenTelemetry {
  context?: { active(): { getValue(key: symbol): Span | undefined } };
}

/** Gives a function that copies the current scopes. */
export function scopeCopier(sdk: Sdk): (isInRequest: boolean) => Scopes {
  const outermost = sdk.getIsolationScope();
  return (isInRequest) => {
    const isolation = sdk.getIsolationScope();
    const isShared =
      isolation === outermost && !isolation.getScopeData().sdkProcessingMetadata.normalizedRequest;
    const copies = { current: sdk.getCurrentScope().clone(), isolation: isolation.clone() };
    // Where the SDK does not tell requests apart, it has one list for the breadcrumbs of all.
    if (isInRequest && isShared) copies.isolation.clearBreadcrumbs();
    return copies;
  };
}

/** The trace of the active Sentry or OpenTelemetry span. */
export function activeTrace(sdk: Sdk): Report['trace'] {
  // `@opentelemetry/api` may not be installed. Its copies meet under these two keys.
  const api: OpenTelemetry | undefined = Reflect.get(globalThis, Symbol.for('opentelemetry.js.api.1'));
  const span =
    sdk.getActiveSpan() ?? api?.context?.active().getValue(Symbol.for('OpenTelemetry Context Key SPAN'));
  const { traceId = '0', spanId } = span?.spanContext() ?? {};
  return /^0+$/.test(traceId) ? undefined : { traceId, spanId };
}

/** The SDK names the scope's trace in the envelope's header, which must agree with the event. */
export function joinTrace(scopes: Scopes, trace: Report['trace']): Scopes {
  if (trace && trace.traceId !== scopes.current.getPropagationContext().traceId) {
    scopes.current.setPropagationContext({ traceId: trace.traceId, sampleRand: Math.random() });
  }
  return scopes;
}
