import { addDefaultContext } from '../context/occurrence.js';
import { DEFAULT_LIMITS } from '../data/snapshot.js';
import type { Context } from '../errors/context.js';
import { createHandler, createWrapper } from '../hub/create-handler.js';
import { forward } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { handlerWithThrottle } from '../hub/throttle.js';
import { aString, checkOptions, required } from '../internal/options.js';
import { window } from '../internal/window.js';
import { EMPTY_CONFIG, mergeConfig } from '../redact/config.js';
import { createRedactor } from '../redact/redactor.js';
import { buildReport } from '../report/build.js';
import { MAX_POST_BYTES, RelayClient } from './relay-client.js';

/** Options of {@link relayHandler}. */
export interface RelayHandlerOptions {
  /** The URL of the route on your server that uses `nodeRelay` or `fetchRelay`, such as `'/errors'`. */
  url: string;
  /** The version of your browser code, such as `'1.4.0'`. It is sent with every report. Default: none. */
  release?: string | undefined;
}

/**
 * Creates a handler for the browser that posts error reports to your own server. On the server, `nodeRelay`
 * or `fetchRelay` from `errhub/relay` receives the reports and passes them to any other handler.
 *
 * Bursts of the same error are rate limited, and each report is truncated to 60 KiB. If the network or the
 * server is unavailable, up to 100 reports are kept in memory and retried for as long as the tab is open.
 *
 * @param options - The URL to post to, and optionally the version of your browser code.
 * @returns A handler to pass to `handle` or `installCrashHooks`.
 * @throws `TypeError` if an option is missing or invalid.
 *
 * @example
 * import { installCrashHooks, relayHandler } from 'errhub/browser';
 *
 * const handler = relayHandler({ url: '/errors', release: '1.4.0' });
 * installCrashHooks(handler);
 */
export function relayHandler(options: RelayHandlerOptions): Handler {
  checkOptions('relayHandler', options, { url: required(aString), release: aString });
  const { url, release } = options;
  const client = new RelayClient(url);
  const settings = {
    limits: { ...DEFAULT_LIMITS, links: 20, bytes: MAX_POST_BYTES - 1024 },
    redactor: createRedactor(),
  };
  const backend = createHandler({
    name: 'relay',
    receive({ error, context }) {
      // The browser build does not include the rules that redact personal data. If `$redact` asks for that
      // redaction, the report carries a `personal` flag and the server applies the rules.
      const personal = mergeConfig(EMPTY_CONFIG, context.$redact).personal || undefined;
      const report = buildReport(error, context, settings);
      client.add(JSON.stringify({ ...report, page: { release: report.release ?? release }, personal }));
    },
    flush(timeoutMs) {
      client.sendNow();
      return client.pending.flush(timeoutMs);
    },
  });
  const throttled = handlerWithThrottle(backend);
  const handler = createWrapper([throttled], (occurrence) =>
    forward(throttled, addDefaultContext(occurrence, currentPageContext())),
  );

  window.addEventListener?.('online', () => client.sendNow());
  // Flush when the tab is hidden as well as when it is closed, because a mobile browser may discard a hidden
  // tab without firing any further event.
  const sendAll = (): void => void flush(handler);
  window.addEventListener?.('pagehide', sendAll);
  window.addEventListener?.(
    'visibilitychange',
    () => window.document?.visibilityState === 'hidden' && sendAll(),
  );
  return handler;
}

function currentPageContext(): Context {
  const headers = {
    'user-agent': window.navigator?.userAgent,
    referer: window.document?.referrer || undefined,
  };
  return { $request: { url: window.location?.href, headers } };
}
