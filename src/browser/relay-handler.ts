import { DEFAULT_LIMITS } from '../data/snapshot.js';
import type { Context } from '../errors/context.js';
import { handlerWith } from '../hub/compose.js';
import { createHandler } from '../hub/create-handler.js';
import type { Handler } from '../hub/handler.js';
import { flush } from '../hub/lifecycle.js';
import { handlerWithThrottle } from '../hub/throttle.js';
import { aString, checkOptions, required } from '../internal/options.js';
import { window } from '../internal/window.js';
import { browserRedactor } from '../redact/browser-redactor.js';
import { EMPTY_CONFIG, mergeConfig } from '../redact/config.js';
import { buildReport } from '../report/build.js';
import { MAX_POST_BYTES, RelayClient } from './relay-client.js';

/** Options of {@link relayHandler}. */
export interface RelayHandlerOptions {
  /** Where the server has its relay. */
  url: string;
  /** The version of the page's code. */
  release?: string | undefined;
}

/**
 * Posts reports to the relay of `errhub/relay` on your own server. It throttles a storm, and keeps trying for as
 * long as the page lives.
 *
 * @example
 * const handler = relayHandler({ url: '/errors', release: '1.4.0' });
 */
export function relayHandler(options: RelayHandlerOptions): Handler {
  checkOptions('relayHandler', options, { url: required(aString), release: aString });
  const { url, release } = options;
  const client = new RelayClient(url);
  const settings = {
    limits: { ...DEFAULT_LIMITS, links: 20, bytes: MAX_POST_BYTES - 1024 },
    redactor: browserRedactor,
  };
  const backend = createHandler({
    name: 'relay',
    receive({ error, context }) {
      // Only the server has the rule for personal data, so the page asks it to apply that.
      const personal = mergeConfig(EMPTY_CONFIG, context.$redact).personal || undefined;
      client.add(JSON.stringify({ ...buildReport(error, context, settings), page: { release }, personal }));
    },
    flush(timeoutMs) {
      client.sendNow();
      return client.pending.flush(timeoutMs);
    },
  });
  const handler = handlerWith(handlerWithThrottle(backend), currentPageContext);

  window.addEventListener?.('online', () => client.sendNow());
  // A phone may close a hidden tab without another word.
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
