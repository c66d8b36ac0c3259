import { addDefaultContext, type Occurrence } from '../context/occurrence.js';
import { DEFAULT_LIMITS } from '../data/snapshot.js';
import type { Context } from '../errors/context.js';
import { scriptsIn } from '../errors/scripts.js';
import { createHandler, createWrapper } from '../hub/create-handler.js';
import { forward } from '../hub/handle.js';
import type { Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { createThrottle } from '../hub/throttle.js';
import { aFunction, aString, checkOptions, oneOf, required } from '../internal/options.js';
import { safeGet } from '../internal/safe-access.js';
import { window } from '../internal/window.js';
import { EMPTY_CONFIG, isMatcher, mergeConfig } from '../redact/config.js';
import { createRedactor } from '../redact/redactor.js';
import { buildReport } from '../report/build.js';
import { reportId } from '../report/report.js';
import { callSites } from './patch.js';
import { MAX_POST_BYTES, RelayClient } from './relay-client.js';
import { type ReportStorage, savedReports } from './saved-reports.js';

/** Options of {@link relayHandler}. */
export interface RelayHandlerOptions {
  /** The URL of the route on your server that uses `nodeRelay` or `fetchRelay`, such as `'/errors'`. */
  url: string;
  /** The version of your browser code, such as `'1.4.0'`. It is sent with every report. Default: none. */
  release?: string | undefined;
  /**
   * The `credentials` option of `fetch`. Use `'include'` if `url` is on another origin and needs cookies.
   * Default: `'same-origin'`.
   */
  credentials?: 'include' | 'omit' | 'same-origin' | undefined;
  /**
   * A `Storage`, such as `localStorage`. Undelivered reports are kept there, up to 250,000 characters, and
   * are sent after the next page load. Default: none.
   */
  storage?: ReportStorage | undefined;
  /**
   * URL prefixes or patterns of your own scripts, such as `['/assets/']`. An uncaught error or unhandled
   * rejection is then ignored if it has no stack frame in those scripts, such as one from an advertisement.
   * A rejection with no stack frames at all, such as a failed `import()`, is still reported.
   * Default: all errors are reported.
   */
  scripts?: readonly (string | RegExp)[] | undefined;
}

/**
 * Creates a handler for the browser that posts error reports to your own server. On the server, `nodeRelay`
 * or `fetchRelay` from `errhub/relay` receives the reports and passes them to any other handler.
 *
 * A report counts as delivered only when that server route has confirmed it.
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
  checkOptions('relayHandler', options, {
    url: required(aString),
    release: aString,
    credentials: oneOf('include', 'omit', 'same-origin'),
    storage: { expected: 'a Storage', accepts: (value) => aFunction.accepts(safeGet(value, 'setItem')) },
    scripts: {
      expected: 'a list of URL prefixes or RegExps',
      accepts: (value) => Array.isArray(value) && value.every(isMatcher),
    },
  });
  const { url, release, credentials, storage, scripts } = options;
  const saved = storage && savedReports(storage, url);
  const client = new RelayClient(url, credentials, saved);
  // Saved reports have their own queue. They may come from a tab that the server is rate limiting, and must
  // not hold up this tab's reports.
  const backlog = new RelayClient(url, credentials, saved);
  for (const json of saved?.all() ?? []) backlog.add(json);
  // The server uses this random id to keep one tab from using up the rate limit that all visitors share.
  const tab = reportId();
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
      client.add(JSON.stringify({ ...report, page: { release: report.release ?? release }, personal, tab }));
    },
    flush(timeoutMs) {
      client.sendNow();
      return client.pending.flush(timeoutMs);
    },
  });
  const throttled = createThrottle(backend);
  const handler = createWrapper([throttled], (occurrence) => {
    if (!scripts || !isForeign(occurrence, scripts))
      forward(throttled, addDefaultContext(occurrence, currentPageContext()));
  });

  window.addEventListener?.('online', () => {
    client.sendNow();
    backlog.sendNow();
  });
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

/**
 * Returns `true` for an uncaught error or unhandled rejection with no stack frame in the application's own
 * scripts, such as one from an advertisement.
 */
function isForeign(
  { error, context: { origin } }: Occurrence,
  scripts: readonly (string | RegExp)[],
): boolean {
  const matches = (script: string, own: string | RegExp): boolean =>
    typeof own === 'string'
      ? script.startsWith(own) || script.startsWith(`${window.location?.origin}${own}`)
      : script.search(own) !== -1;
  const isOwn = (script: string): boolean => scripts.some((own) => matches(script, own));
  const frames = scriptsIn(callSites.get(error) ?? error);
  // A rejection without frames, such as a failed `import()`, cannot be blamed on another script. An uncaught
  // error without frames is how browsers report a script from another origin.
  if (frames.length === 0) return origin === 'uncaughtException';
  return (origin === 'uncaughtException' || origin === 'unhandledRejection') && !frames.some(isOwn);
}

function currentPageContext(): Context {
  const headers = {
    'user-agent': window.navigator?.userAgent,
    referer: window.document?.referrer || undefined,
  };
  return { $request: { url: window.location?.href, headers } };
}
