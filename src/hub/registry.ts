import { exposeContext } from '../context/occurrence.js';
import { shared } from '../internal/shared-state.js';
import { allTrue, countdown } from '../internal/time.js';
import { callAsHandler } from './call-chain.js';
import type { Handler } from './handler.js';
import { Receiver, tryFlush } from './receiver.js';

/**
 * Maps each handler to its `Receiver`, the wrapper that guards calls to it. For errhub's built-in handlers,
 * the entry also stores the original `handle` method, in order to detect when a test spy replaces it.
 */
const receivers = shared(
  'receivers.2',
  () => new WeakMap<Handler, { receiver: Receiver; handle?: unknown }>(),
);

export function register(handler: Handler, receiver: Receiver): void {
  receivers().set(handler, { receiver, handle: handler.handle });
}

/**
 * Returns the `Receiver` that guards calls to a handler, and creates it on first use. If the `handle` method
 * of a built-in handler was replaced, for example by a test spy, the handler is treated as a custom handler,
 * so that the replacement is called.
 */
export function receiverOf(handler: Handler): Receiver {
  const known = receivers().get(handler);
  if (known && (!known.handle || known.handle === handler.handle)) return known.receiver;
  const receiver = adapt(handler);
  receivers().set(handler, { receiver });
  return receiver;
}

/** Returns the `Receiver` wrappers of a handler and, recursively, of the handlers that it forwards to. */
export function allReceiversOf(handler: Handler): Receiver[] {
  const receiver = receiverOf(handler);
  return [receiver, ...(receiver.behaviour.next?.flatMap(allReceiversOf) ?? [])];
}

/** Returns the total number of errors received by a handler and by the handlers that it forwards to. */
export function receivedCountOf(handler: Handler): number {
  return allReceiversOf(handler).reduce((sum, { received }) => sum + received, 0);
}

/** Returns whether killing the process could lose a report, because it is not yet sent or saved to disk. */
export function hasUnsaved(handler: Handler): boolean {
  return allReceiversOf(handler).some((receiver) => receiver.hasUnsaved);
}

/** Creates the `Receiver` that guards calls to a custom handler, which the application implemented. */
function adapt(handler: Handler): Receiver {
  let closing: Promise<boolean> | undefined;

  /** A custom handler's `close` is only expected to release resources, so flush the handler first. */
  async function flushAndClose(timeoutMs: number): Promise<boolean> {
    const remainingMs = countdown(timeoutMs);
    const flushed = await receiver.flush(timeoutMs);
    return allTrue([flushed, tryFlush((ms) => handler.close?.(ms), remainingMs())]);
  }

  function close(timeoutMs: number): Promise<boolean> {
    closing ??= flushAndClose(timeoutMs);
    return closing;
  }

  const receiver: Receiver = new Receiver({
    receive(occurrence) {
      if (closing !== undefined) throw new Error('the handler is closed');
      const { error, reports } = occurrence;
      // A custom handler may modify the error. Clear the reports that were already built and cached for it,
      // so that later handlers see the change.
      reports?.clear();
      return callAsHandler(receiver, () => handler.handle(error, exposeContext(occurrence)));
    },
    flush: (timeoutMs) => handler.flush?.(timeoutMs),
    close: handler.close && close,
    hasUnsaved: () => handler.flush !== undefined,
  });
  return receiver;
}
