import { exposeContext } from '../context/occurrence.js';
import { shared } from '../internal/shared-state.js';
import { allTrue, countdown } from '../internal/time.js';
import { callAsHandler } from './call-chain.js';
import type { Handler } from './handler.js';
import { Receiver, succeeds } from './receiver.js';

/** Each handler's receiver. For one of errhub's own, `handle` is its original method, which shows if a spy replaces it. */
const receivers = shared(
  'receivers.2',
  () => new WeakMap<Handler, { receiver: Receiver; handle?: unknown }>(),
);

export function register(handler: Handler, receiver: Receiver): void {
  receivers().set(handler, { receiver, handle: handler.handle });
}

/** A handler whose `handle` has been replaced, by a spy say, counts as the program's own. */
export function receiverOf(handler: Handler): Receiver {
  const known = receivers().get(handler);
  if (known && (!known.handle || known.handle === handler.handle)) return known.receiver;
  const receiver = adapt(handler);
  receivers().set(handler, { receiver });
  return receiver;
}

/** The receivers of a handler and of all that errhub knows to be behind it. */
export function allReceiversOf(handler: Handler): Receiver[] {
  const receiver = receiverOf(handler);
  return [receiver, ...(receiver.behaviour.next?.flatMap(allReceiversOf) ?? [])];
}

/** A number that grows whenever a handler, or one behind it, is given an error. */
export function receivedCountOf(handler: Handler): number {
  return allReceiversOf(handler).reduce((sum, { received }) => sum + received, 0);
}

/** Whether a sudden end of the process might lose a report that is neither written nor in a spool. */
export function hasUnsaved(handler: Handler): boolean {
  return allReceiversOf(handler).some((receiver) => receiver.hasUnsaved);
}

/** The receiver for one of the program's own handlers. */
function adapt(handler: Handler): Receiver {
  let closing: Promise<boolean> | undefined;

  /** The program's `close` only releases, so it comes after a whole flush. */
  async function flushAndClose(timeoutMs: number): Promise<boolean> {
    const remainingMs = countdown(timeoutMs);
    const flushed = await receiver.flush(timeoutMs);
    return allTrue([flushed, succeeds((ms) => handler.close?.(ms), remainingMs())]);
  }

  function close(timeoutMs: number): Promise<boolean> {
    closing ??= flushAndClose(timeoutMs);
    return closing;
  }

  const receiver: Receiver = new Receiver({
    receive(occurrence) {
      if (closing !== undefined) throw new Error('it is closed');
      const { error, reports } = occurrence;
      // It may change the error, which the backends after it are to see.
      reports?.clear();
      return callAsHandler(receiver, () => handler.handle(error, exposeContext(occurrence)));
    },
    flush: (timeoutMs) => handler.flush?.(timeoutMs),
    close: handler.close && close,
    hasUnsaved: () => handler.flush !== undefined,
  });
  return receiver;
}
