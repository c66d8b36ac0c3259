// Reads the state of the application's own Sentry SDK, if there is one. The SDK stores its state in
// `globalThis.__SENTRY__`, so errhub does not need to import it.

export interface Span {
  spanContext(): { traceId: string; spanId: string };
}

/**
 * The parts of Sentry's "async context strategy" object that errhub uses to find the active span and client.
 * Up to version 10, Sentry's Node SDK uses OpenTelemetry spans.
 */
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
 * Returns true if `listener` is the `uncaughtException` or `unhandledRejection` listener of @sentry/node 8 to
 * 11. These listeners capture the error, but do not exit the process while any other listener exists.
 */
export function isSentryListener(listener: { name: string }): boolean {
  return '_errorHandler' in listener || listener.name === 'sendUnhandledPromise';
}

/** Waits until the application's Sentry client has sent its events. The promise never rejects. */
export async function flushSentry(timeoutMs: number): Promise<void> {
  try {
    await findStrategy()?.getCurrentScope().getClient()?.flush(timeoutMs);
  } catch {
    // Ignore the error, because the Sentry SDK logs its own failures.
  }
}
