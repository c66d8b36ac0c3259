import type { Client, Event } from '@bugsnag/js';
import { assertAccepted, observeResponse } from '../vendors/observe-response.js';

/** `notify` would overflow the stack on a cyclic cause, so it is given this, and callbacks fill the event in. */
const PLACEHOLDER = Object.assign(new Error(), { stack: 'Error\n    at errhub (errhub:1:1)' });

/** Sends one event, with `last` as its last callback, and throws unless Bugsnag accepted it. */
export async function deliver(
  client: Client,
  signal: AbortSignal,
  last: (event: Event) => void,
): Promise<'discarded' | undefined> {
  const getResponse = observeResponse((request) => request.hasHeader('bugsnag-api-key'));
  // An event that a callback or the release stage refuses looks like a success, but never gets this far.
  let passed = false;
  const failure = await new Promise((resolve, reject) => {
    const callback = (event: Event): boolean => {
      // The SDK would swallow the failure, and send the placeholder.
      try {
        // If slow callbacks have outlasted the send, the retry must be the only request.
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
