// Reads the state of a Sentry SDK that the program has set up. The SDK keeps it in a global, so no import is needed.

export interface Span {
  spanContext(): { traceId: string; spanId: string };
}

/** Sentry's "async context strategy". Up to version 10, the Node SDK uses OpenTelemetry's spans. */
interface Strategy {
  getActiveSpan?(): Span | undefined;
  getCurrentScope(): {
    refs?: { span?: Span | WeakRef<Span> };
    _sentrySpan?: Span;
    getClient(): { flush(timeoutMs: number): PromiseLike<boolean> } | undefined;
  };
}

function findStrategy(): Strategy | undefined {
  const sentry = (globalThis as { __SENTRY__?: { version: string } & Record<string, { acs?: Strategy }> })
    .__SENTRY__;
  return sentry?.[sentry.version]?.acs;
}

export function activeSentrySpan(): Span | undefined {
  const strategy = findStrategy();
  if (!strategy || strategy.getActiveSpan) return strategy?.getActiveSpan?.();
  const { refs, _sentrySpan } = strategy.getCurrentScope();
  const span = refs?.span ?? _sentrySpan;
  return span && 'deref' in span ? span.deref() : span;
}

/**
 * Whether this is one of the crash listeners of @sentry/node 8 to 11. They capture the error, but do not exit the
 * process while any other listener exists.
 */
export function isSentryListener(listener: { name: string }): boolean {
  return '_errorHandler' in listener || listener.name === 'sendUnhandledPromise';
}

/** Waits until the program's Sentry client has sent its events. It never rejects. */
export async function flushSentry(timeoutMs: number): Promise<void> {
  try {
    await findStrategy()?.getCurrentScope().getClient()?.flush(timeoutMs);
  } catch {
    // The SDK logs its own failures.
  }
}
