// What the program's SDK knows at the moment of `handle`. By the time of the send, it may have moved on.
import type { Scope } from '@sentry/node';
import type { Report } from 'errhub';
import type { Sdk } from './client.js';

export interface Scopes {
  current: Scope;
  isolation: Scope;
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

/** Of a request's two trace headers errhub prefers `traceparent`. The event stays in the trace that the SDK has continued. */
export function traceFor({ trace, request }: Report, scopes: Scopes | undefined): Report['trace'] {
  const traceId = scopes?.current.getPropagationContext().traceId;
  const isContinued =
    traceId && traceId !== trace?.traceId && request?.headers?.['sentry-trace']?.startsWith(traceId);
  return isContinued && request?.headers?.traceparent?.includes(trace?.traceId ?? '') ? undefined : trace;
}

/** The SDK names the scope's trace in the envelope's header, which must agree with the event. */
export function joinTrace(scopes: Scopes, trace: Report['trace']): Scopes {
  if (trace && trace.traceId !== scopes.current.getPropagationContext().traceId) {
    scopes.current.setPropagationContext({ traceId: trace.traceId, sampleRand: Math.random() });
  }
  return scopes;
}
