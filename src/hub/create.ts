import type { Context } from '../errors/context.js';
import { completeContext } from '../errors/resolve.js';
import { asError } from '../errors/to-error.js';
import { contain } from './contain.js';
import { type Behaviour, behaviours } from './dispatch.js';
import type { Handler } from './handler.js';
import { close, flush } from './lifecycle.js';

/** Makes a handler whose methods are as safe to call as the functions `handle`, `flush` and `close`. */
export function createHandler(behaviour: Behaviour): Required<Handler> {
  function receive(thrown: unknown, given?: Context): void {
    if (thrown === undefined || thrown === null) return;
    const error = asError(thrown, receive);
    const context = completeContext(error, given);
    contain(handler, error, context, () => behaviour.handle(error, context));
  }
  const handler: Required<Handler> = {
    handle: receive,
    flush: (timeoutMs) => flush(handler, timeoutMs),
    close: (timeoutMs) => close(handler, timeoutMs),
  };
  behaviours.set(handler, behaviour);
  return handler;
}

/** Makes a handler that stands in front of `inner`, and passes `flush` and `close` on to it. */
export function createWrapper(inner: Handler, handle: Behaviour['handle']): Required<Handler> {
  return createHandler({
    handle,
    flush: (timeoutMs) => flush(inner, timeoutMs),
    close: (timeoutMs) => close(inner, timeoutMs),
  });
}
