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

/** A handler that sends reports to a remote service in the background. */
export interface Backend extends Handler {
  /**
   * Waits until all pending reports have been sent.
   *
   * @param timeoutMs - The maximum time to wait, in milliseconds. Default: 3,000.
   * @returns `true` if no reports are pending and none were lost since the previous flush.
   */
  flush(timeoutMs?: number): Promise<boolean>;
  /**
   * Waits for pending reports to be sent, and then stops this handler. Reports that are still unsent stay on
   * disk if the `spool` option is set, and are dropped otherwise. Errors that are handled after this are
   * dropped.
   *
   * @param timeoutMs - The maximum time to wait for the flush, in milliseconds. Default: 3,000.
   * @returns The result of the flush.
   */
  close(timeoutMs?: number): Promise<boolean>;
  /** Returns how many reports were handled, delivered, discarded or lost, and how many are pending. */
  stats(): DeliveryStats;
}

/**
 * Creates a backend (a handler that sends reports to a remote service) from a function that sends one report.
 * errhub adds redaction, a queue, timeouts, retries and, with the `spool` option, storage of unsent reports
 * on disk.
 *
 * @param options - The backend's `name`, its `send` function, and optional delivery settings.
 * @returns A handler that also has a `stats` method.
 * @throws `TypeError` if the options are invalid.
 *
 * @example
 * const webhook = deliveryHandler({
 *   name: 'webhook',
 *   async send(report, { signal }) {
 *     const response = await fetch(url, { method: 'POST', body: JSON.stringify(report), signal });
 *     await response.arrayBuffer(); // Reading the body frees the connection.
 *     if (!response.ok) throw DeliveryError.fromStatus(response.status);
 *   },
 * });
 */
export function deliveryHandler<Captured = unknown>(options: DeliveryHandlerOptions<Captured>): Backend {
  checkDeliveryOptions(options);
  const { name, send, capture, onError, keepError = true } = options;
  const make = reportMaker(name, options);

  function runCapture(occurrence: Occurrence): Captured | undefined {
    // The `capture` callback may tell an SDK such as Sentry's to skip this error, to avoid a duplicate event.
    // A closed handler sends nothing, so it must not call `capture`, or the error would not be reported at
    // all.
    if (!capture || outbox.isClosed) return undefined;
    return callOrFallback(`capture of ${name}`, occurrence, undefined, () =>
      capture(occurrence.error, exposeContext(occurrence)),
    );
  }

  const handler = createHandler({
    name,
    latest: () => outbox.latest,
    receive(occurrence) {
      // Run the `capture` callback first. It may stop an SDK such as Sentry's from reporting the same error
      // by itself, and that is needed even if `beforeSend` then discards the report.
      const captured = runCapture(occurrence);
      const built = make(occurrence);
      if ('outcome' in built) outbox.countSkipped(built.outcome, built.failure);
      else outbox.add(built.encode(), keepError ? occurrence.error : undefined, captured);
    },
    noteHeld: runCapture,
    hasUnsaved: () => outbox.hasUnsaved,
    wait: (timeoutMs) => outbox.wait(timeoutMs),
    flush: (timeoutMs) => outbox.flush(timeoutMs),
    close: (timeoutMs) => outbox.close(timeoutMs),
  });
  // `send` and `onError` might report their own failures to this same handler, which would loop forever.
  // Running them through `callAsHandler` lets errhub detect such recursive calls.
  const receiver = receiverOf(handler);
  const outbox = new Outbox<Captured>(
    { ...options, send: (...args) => callAsHandler(receiver, () => send(...args)) },
    new Diagnostics(name, onError && ((...args) => callAsHandler(receiver, () => onError(...args)))),
  );

  return Object.assign(handler, { stats: () => outbox.stats() });
}
