import { allTrue } from '../internal/time.js';
import { handle, prepareForFullStack } from './handle.js';
import type { Handler } from './handler.js';
import { close, flush } from './lifecycle.js';
import { type HandlerBehaviour, Receiver } from './receiver.js';
import { register } from './registry.js';

/**
 * Creates a `Handler` from its implementation, `behaviour`. The handler's methods go through errhub's
 * exported `handle`, `flush` and `close` functions, which catch failures. So `handler.handle(error)` is as
 * safe as `handle(handler, error)`.
 */
export function createHandler(behaviour: HandlerBehaviour): Required<Handler> {
  prepareForFullStack();
  // The methods are bound to a second object, not to `handler`. Otherwise, if a test spy wrapped
  // `handler.handle`, the original method would call the spy again, in an infinite loop.
  const inner = {} as Required<Handler>;
  const handler = {
    handle: handle.bind(undefined, inner),
    flush: flush.bind(undefined, inner),
    close: close.bind(undefined, inner),
  };
  const receiver = new Receiver(behaviour);
  for (const each of [Object.assign(inner, handler), handler]) register(each, receiver);
  return handler;
}

/** Creates a handler that calls `receive` for each error, and forwards `flush` and `close` to `next`. */
export function createWrapper(next: Handler[], receive: HandlerBehaviour['receive']): Required<Handler> {
  return createHandler({
    receive,
    next,
    flush: (timeoutMs) => allTrue(next.map((handler) => flush(handler, timeoutMs))),
    close: (timeoutMs) => allTrue(next.map((handler) => close(handler, timeoutMs))),
  });
}
