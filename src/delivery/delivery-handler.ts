import { noteSecretKeys, onBehalfOf } from '../hub/contain.js';
import { createHandler } from '../hub/create.js';
import type { Handler } from '../hub/handler.js';
import { reportSettings } from '../report/options.js';
import { buildReport } from '../report/to-report.js';
import type { DeliveryStats } from './ledger.js';
import { Notices } from './notices.js';
import { checkDeliveryOptions, type DeliveryHandlerOptions } from './options.js';
import { Outbox } from './outbox.js';

/** A handler that delivers to a remote service. */
export interface Backend extends Handler {
  flush(timeoutMs?: number): Promise<boolean>;
  close(timeoutMs?: number): Promise<boolean>;
  stats(): DeliveryStats;
}

/**
 * Makes a backend of a function that sends one report. It adds the queue, timeouts, retries and spool.
 *
 * @example
 * const webhook = deliveryHandler({
 *   name: 'webhook',
 *   async send(report, { signal }) {
 *     const response = await fetch(url, { method: 'POST', body: JSON.stringify(report), signal });
 *     if (!response.ok) throw DeliveryError.fromStatus(response.status);
 *   },
 * });
 */
export function deliveryHandler(options: DeliveryHandlerOptions): Backend {
  checkDeliveryOptions(options);
  const { name, send, onError, keepError = true } = options;
  const settings = reportSettings(name, options);

  const handler = createHandler({
    handle(error, context) {
      noteSecretKeys(error, options.redact);
      outbox.add(buildReport(error, context, settings), keepError ? error : undefined);
    },
    flush: (timeoutMs) => outbox.flush(timeoutMs),
    close: (timeoutMs) => outbox.close(timeoutMs),
  });
  // Either function might report its own failure to this very backend, and so on for ever.
  const notices = new Notices(name, onError && ((...args) => onBehalfOf(handler, () => onError(...args))));
  const outbox = new Outbox(
    { ...options, send: (...args) => onBehalfOf(handler, () => send(...args)) },
    notices,
  );

  return Object.assign(handler, { stats: () => outbox.ledger.stats() });
}
