import { exposeContext, type Occurrence } from '../context/occurrence.js';
import { callOrFallback } from '../diagnostics/callback-failure.js';
import { callAsHandler } from '../hub/call-chain.js';
import { createHandler } from '../hub/create-handler.js';
import type { Handler } from '../hub/handler.js';
import { receiverOf } from '../hub/registry.js';
import { Diagnostics } from './diagnostics.js';
import { checkDeliveryOptions, type DeliveryHandlerOptions } from './options.js';
import { type DeliveryStats, Outbox } from './outbox.js';
import { reportMaker } from './report-maker.js';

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
export function deliveryHandler<Captured = unknown>(options: DeliveryHandlerOptions<Captured>): Backend {
  checkDeliveryOptions(options);
  const { name, send, capture, onError, keepError = true } = options;
  const make = reportMaker(name, options);

  function runCapture(occurrence: Occurrence): Captured | undefined {
    // A closed backend reports nothing, so it must not claim the error from the program's client.
    if (!capture || outbox.isClosed) return undefined;
    return callOrFallback(`capture of ${name}`, occurrence, undefined, () =>
      capture(occurrence.error, exposeContext(occurrence)),
    );
  }

  const handler = createHandler({
    name,
    latest: () => outbox.latest,
    receive(occurrence) {
      // First, as it may have to claim the error from the program's client even if nothing is sent.
      const captured = runCapture(occurrence);
      const built = make(occurrence);
      if ('outcome' in built) outbox.withhold(built.outcome, built.failure);
      else outbox.add(built.encode(), keepError ? occurrence.error : undefined, captured);
    },
    noteHeld: runCapture,
    hasUnsaved: () => outbox.hasUnsaved,
    wait: (timeoutMs) => outbox.wait(timeoutMs),
    flush: (timeoutMs) => outbox.flush(timeoutMs),
    close: (timeoutMs) => outbox.close(timeoutMs),
  });
  // Either function might report its own failure to this very backend, and so on for ever.
  const receiver = receiverOf(handler);
  const outbox = new Outbox<Captured>(
    { ...options, send: (...args) => callAsHandler(receiver, () => send(...args)) },
    new Diagnostics(name, onError && ((...args) => callAsHandler(receiver, () => onError(...args)))),
  );

  return Object.assign(handler, { stats: () => outbox.stats() });
}
