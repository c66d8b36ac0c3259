import { handle, prepareForFullStack } from './handle.js';
import type { Handler } from './handler.js';
import { close, flush } from './lifecycle.js';
import { type HandlerBehaviour, Receiver } from './receiver.js';
import { register } from './registry.js';

/** Makes a handler whose methods are the functions `handle`, `flush` and `close`. */
export function createHandler(behaviour: HandlerBehaviour): Required<Handler> {
  prepareForFullStack();
  // Bound to `handler` itself, a method that a spy has wrapped would call the spy again, for ever. So they get a twin.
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
