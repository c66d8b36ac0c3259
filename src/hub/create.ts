import type { Context } from '../errors/context.js';
import { occurrenceOf } from '../errors/occurrence.js';
import { asError } from '../errors/to-error.js';
import { callerSecrets } from './calls.js';
import type { Handler } from './handler.js';
import { bounded, close, flush } from './lifecycle.js';
import { type Behaviour, Receiver } from './receiver.js';
import { register } from './receiver-of.js';

/** Makes a handler whose methods are as safe to call as the functions `handle`, `flush` and `close`. */
export function createHandler(behaviour: Behaviour): Required<Handler> {
  const receiver = new Receiver(behaviour);
  function handle(thrown: unknown, context?: Context): void {
    if (thrown === undefined || thrown === null) return;
    receiver.receive(occurrenceOf(asError(thrown, handle), context, callerSecrets()));
  }
  const handler: Required<Handler> = {
    handle,
    flush: (timeoutMs) => bounded(timeoutMs, (ms) => receiver.flush(ms)),
    close: (timeoutMs) => bounded(timeoutMs, (ms) => receiver.close(ms)),
  };
  register(handler, receiver);
  return handler;
}

/** Makes a handler that stands in front of `inner`, and passes `flush` and `close` on to it. */
export function createWrapper(inner: Handler, receive: Behaviour['receive']): Required<Handler> {
  return createHandler({
    receive,
    next: [inner],
    flush: (timeoutMs) => flush(inner, timeoutMs),
    close: (timeoutMs) => close(inner, timeoutMs),
  });
}
