// Sending through the program's client: its options, transforms, limits and telemetry apply to our items.
import { type Backend, DeliveryError, fromReport } from 'errhub';
import { pendingReport, sayChanged } from 'errhub/backend';
import { vendorBackend } from '../vendors/backend.js';
import { HANDOVER_MS, ReportedErrors } from '../vendors/duplicates.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { assertAccepted, observeResponse } from '../vendors/observe-response.js';
import type { BackendSettings } from '../vendors/set-up.js';
import type { FullRollbar, Queue } from './internals.js';
import { toItem } from './item.js';
import { hasKnownOrder, submit } from './submit.js';

export const WAIT_HEADER = 'x-rate-limit-remaining-seconds';
const MINUTE_MS = 60_000;

export function throughProgramClient(rollbar: FullRollbar, settings: BackendSettings): Backend {
  const { notifier, telemeter } = rollbar.client;
  if (!hasKnownOrder(rollbar)) sayChanged('rollbar', 'an item may lack its errors, or miss a transform');
  const reported = new ReportedErrors();
  const backend = vendorBackend({
    ...settings,
    capture(error) {
      reported.add(error);
      // `configure` replaces the options, and with them the person.
      return { options: notifier.options, telemetry: telemeter?.copyEvents() };
    },
    async send(report, { error = fromReport(report), signal, captured, spooledBy }) {
      const retryAfterMs = Math.min(
        notifier.queue.api.transport.rateLimitExpires * 1000 - Date.now(),
        MINUTE_MS,
      );
      if (retryAfterMs > 0) throw new DeliveryError('the client is rate limited', { retryAfterMs });

      const getResponse = observeResponse((request) => request.hasHeader('x-rollbar-access-token'));
      const exceptions = exceptionsWithSource(report, spooledBy, settings.deployment.release);
      const { gate, failure, result } = await submit(rollbar, {
        item: toItem(report, exceptions, captured?.telemetry),
        error,
        unhandled: report.unhandled,
        options: captured?.options ?? notifier.options,
        spooledBy,
        signal,
      });
      if (!gate && (!failure || /not enabled|Transmit disabled/.test(failure.message))) return 'discarded';
      if (gate === 'limited') {
        throw new DeliveryError("the client's itemsPerMinute is used up", { retryAfterMs: MINUTE_MS });
      }
      const response = await getResponse();
      assertAccepted(response, failure, WAIT_HEADER);
      if (!result?.uuid) throw new DeliveryError('the answer did not confirm the item', { retry: !response });
      return undefined;
    },
  });
  dropDuplicates(notifier.queue, reported, backend);
  return backend;
}

/** The SDK's filters cannot wait, so its items are held where they enter its queue. `rollbar.wait` counts them there. */
function dropDuplicates(queue: Queue, reported: ReportedErrors, backend: Backend): void {
  const { addItem } = queue;
  queue.addItem = function (this: Queue, payload, callback, error, item) {
    if (item.isFromErrhub) return addItem.call(this, payload, callback, error, item);
    const [first, , third] = Array.from(item._originalArgs ?? []);
    // Nothing but its callback tells the SDK's `errorHandler()` from the program's own call. It makes text of a non-error.
    const isMiddleware = typeof third === 'function' && String(third).includes('Error reporting to rollbar');
    const thrown = item.err ?? (isMiddleware ? String(first).replace(/^Error: /, '') : first);

    // The request goes on only after the callback, and errhub decides only after the request.
    const isInRequest = isMiddleware || pendingReport(thrown) !== undefined;
    const done = isInRequest ? () => {} : callback;
    void reported.isDuplicate(thrown, isInRequest ? HANDOVER_MS : 0, backend).then((isDuplicate) => {
      if (!isDuplicate) return addItem.call(this, payload, done, error, item);
      this.removePendingItem(item);
      done();
    });
    if (isInRequest) callback();
  };
}
