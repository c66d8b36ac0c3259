import type { Client, Event } from '@bugsnag/js';
import { assertAccepted, observeResponse } from '../vendors/observe-response.js';

/**
 * A dummy error that is passed to Bugsnag's `notify` in place of the real one, because `notify` overflows the
 * stack on a circular `cause`. Callbacks then write the real data into the event.
 */
const PLACEHOLDER = Object.assign(new Error(), { stack: 'Error\n    at errhub (errhub:1:1)' });

/**
 * Sends one event through a Bugsnag client, and throws if Bugsnag does not accept it.
 *
 * @param last - Modifies the event after all of the client's `onError` callbacks have run.
 * @returns `'discarded'` if the client filtered the event out.
 */
export async function deliver(
  client: Client,
  signal: AbortSignal,
  last: (event: Event) => void,
): Promise<'discarded' | undefined> {
  const getResponse = observeResponse((request) => request.hasHeader('bugsnag-api-key'));
  // Tracks whether the event passed the client's filters. The SDK signals success even when an `onError`
  // callback or `enabledReleaseStages` drops the event, but in that case it never runs the callback below.
  let passed = false;
  const failure = await new Promise((resolve, reject) => {
    const callback = (event: Event): boolean => {
      // Catch errors here. The SDK would ignore them and send the unfinished event, which may still describe
      // the placeholder error that errhub passed to `notify` instead of the real error.
      try {
        // Stop if the send timed out while slow `onError` callbacks were running. errhub retries the report,
        // so continuing here would send it twice.
        signal.throwIfAborted();
        last(event);
        passed = true;
      } catch (error) {
        reject(error);
      }
      return passed;
    };
    client.notify(PLACEHOLDER, callback, resolve);
  });
  if (!passed) return 'discarded';
  assertAccepted(await getResponse(), failure);
  return undefined;
}
