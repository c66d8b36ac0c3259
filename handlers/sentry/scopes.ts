// Copies the application's Sentry scopes at the time an error is handled. The report is sent later, when the
// scopes may already hold a different user, tags or breadcrumbs.
import type { Scope } from '@sentry/node';
import type { Report } from 'errhub';
import type { Sdk } from './client.js';

export interface Scopes {
  current: Scope;
  isolation: Scope;
}

/** Returns a function that clones Sentry's current scope and isolation scope. */
export function scopeCopier(sdk: Sdk): (isInRequest: boolean) => Scopes {
  const outermost = sdk.getIsolationScope();
  return (isInRequest) => {
    const isolation = sdk.getIsolationScope();
    const isShared =
      isolation === outermost && !isolation.getScopeData().sdkProcessingMetadata.normalizedRequest;
    const copies = { current: sdk.getCurrentScope().clone(), isolation: isolation.clone() };
    // If the SDK does not create an isolation scope per request, the breadcrumbs of all requests are mixed in
    // one list. Remove them from a request's report, because they may belong to other requests.
    if (isInRequest && isShared) copies.isolation.clearBreadcrumbs();
    return copies;
  };
}

/**
 * Returns the trace to put on the event, or `undefined` to keep the trace from Sentry's scope.
 *
 * A request can have both a `traceparent` and a `sentry-trace` header, with different trace ids. errhub
 * prefers `traceparent`. But if the SDK continued the trace from `sentry-trace`, the event stays in that
 * trace.
 */
export function traceFor({ trace, request }: Report, scopes: Scopes | undefined): Report['trace'] {
  const traceId = scopes?.current.getPropagationContext().traceId;
  const isContinued =
    traceId && traceId !== trace?.traceId && request?.headers?.['sentry-trace']?.startsWith(traceId);
  return isContinued && request?.headers?.traceparent?.includes(trace?.traceId ?? '') ? undefined : trace;
}

/**
 * Sets the report's trace id on the current scope. The SDK copies the scope's trace id to the envelope
 * header, and that id must match the one in the event.
 */
export function joinTrace(scopes: Scopes, trace: Report['trace']): Scopes {
  if (trace && trace.traceId !== scopes.current.getPropagationContext().traceId) {
    scopes.current.setPropagationContext({ traceId: trace.traceId, sampleRand: Math.random() });
  }
  return scopes;
}

export function hasFingerprint({ current, isolation }: Scopes): boolean {
  return [current, isolation].some((scope) => scope.getScopeData().fingerprint.length > 0);
}
