// Sends reports through the application's own Rollbar client. That client's options, transforms, rate limits
// and telemetry (breadcrumbs) apply to errhub's events.
import { type Backend, DeliveryError, fromReport } from 'errhub';
import { pendingReport, sayChanged } from 'errhub/backend';
import { vendorBackend } from '../vendors/backend.js';
import { DUPLICATE_WAIT_MS, ReportedErrors } from '../vendors/duplicates.js';
import { exceptionsWithSource } from '../vendors/event.js';
import { assertAccepted, observeResponse } from '../vendors/observe-response.js';
import type { BackendSettings } from '../vendors/set-up.js';
import type { FullRollbar, Queue } from './internals.js';
import { toItem } from './item.js';
import { hasKnownOrder, submit } from './submit.js';

/** The header of a 429 response in which Rollbar sends the number of seconds until the rate limit ends. */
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
      // Save the client's current options, which include the user (`person`). The application may replace
      // them with `rollbar.configure()` before the report is sent.
      return { options: notifier.options, telemetry: telemeter?.copyEvents() };
    },
    async send(report, { error = fromReport(report), signal, captured, spooledBy }) {
      const limitEndsAt = notifier.queue.api.transport.rateLimitExpires * 1000;
      const retryAfterMs = Math.min(limitEndsAt - Date.now(), MINUTE_MS);
      if (retryAfterMs > 0) throw new DeliveryError('the client is rate limited', { retryAfterMs });

      const getResponse = observeResponse((request) => request.hasHeader('x-rollbar-access-token'));
      const exceptions = exceptionsWithSource(report, spooledBy, settings.deployment.release);
      const { gate, failure, result } = await submit(rollbar, {
        item: toItem(report, exceptions, captured?.telemetry),
        error,
        unhandled: report.unhandled,
        options: captured?.options ?? notifier.options,
        release: report.release,
        spooledBy,
        signal,
      });
      if (!gate && (!failure || /not enabled|Transmit disabled/.test(failure.message))) return 'discarded';
      if (gate === 'limited') {
        throw new DeliveryError("the client's itemsPerMinute is used up", { retryAfterMs: MINUTE_MS });
      }
      const response = await getResponse();
      assertAccepted(response, failure, WAIT_HEADER);
      if (!result?.uuid)
        throw new DeliveryError('the response did not confirm the item', { retry: !response });
      return undefined;
    },
  });
  dropDuplicates(notifier.queue, reported, backend);
  return backend;
}

/**
 * Stops the application's Rollbar client from sending an error that errhub also reports.
 *
 * To find out whether errhub reports an error, this code may have to wait, but Rollbar's filters (such as
 * `checkIgnore`) must be synchronous. So this function wraps `queue.addItem`, the SDK's last step before
 * sending. While an event is delayed there, `rollbar.wait()` still waits for it.
 */
function dropDuplicates(queue: Queue, reported: ReportedErrors, backend: Backend): void {
  const { addItem } = queue;
  queue.addItem = function (this: Queue, payload, callback, error, item) {
    if (item.isFromErrhub) return addItem.call(this, payload, callback, error, item);
    const [first, , third] = Array.from(item._originalArgs ?? []);
    // Detect a call from Rollbar's `errorHandler()` middleware. Only the source text of its callback
    // distinguishes it from a call by the application. The middleware converts a thrown non-error to the
    // string "Error: <value>", so that prefix is removed to get the value back.
    const isMiddleware = typeof third === 'function' && String(third).includes('Error reporting to rollbar');
    const thrown = item.err ?? (isMiddleware ? String(first).replace(/^Error: /, '') : first);

    // During an HTTP request, call Rollbar's completion callback immediately to avoid a deadlock. The request
    // continues only after that callback runs, and errhub's middleware decides whether to report the error
    // only after the request ends.
    const isInRequest = isMiddleware || pendingReport(thrown) !== undefined;
    const done = isInRequest ? () => {} : callback;
    void reported.isDuplicate(thrown, isInRequest ? DUPLICATE_WAIT_MS : 0, backend).then((isDuplicate) => {
      if (!isDuplicate) return addItem.call(this, payload, done, error, item);
      this.removePendingItem(item);
      done();
    });
    if (isInRequest) callback();
  };
}
