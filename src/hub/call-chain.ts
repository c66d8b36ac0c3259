// Tracks which handler calls led to the running code. This prevents an infinite loop when a handler reports
// an error to itself.

import { createAsyncStore } from '../internal/async-context.js';
import { shared } from '../internal/shared-state.js';

/** One call from errhub to a handler's application code, such as a custom `handle` or `send` function. */
interface Call {
  readonly receiver: object;
  readonly caller: Call | undefined;
  readonly depth: number;
  /** `true` until the call has returned and its promise, if any, has settled. */
  open: boolean;
}

/**
 * A handler can start background work, such as a timer, that reports another error to the same handler. This
 * is the maximum number of times that this can repeat in a row.
 */
const MAX_DEPTH = 8;

const current = shared('calls', createAsyncStore<Call | undefined>);

/**
 * Runs `fn`, which is application code, and records in the async context that a handler is running.
 * {@link isLooping} can then detect that `fn` reports to the same handler, even after an `await`.
 */
export function callAsHandler<T>(receiver: object, fn: () => T): T {
  const caller = current().getStore();
  const call: Call = { receiver, caller, depth: (caller?.depth ?? 0) + 1, open: true };
  const end = (): void => {
    call.open = false;
  };
  let result: T | undefined;
  try {
    result = current().run(call, fn);
    return result;
  } finally {
    if (result instanceof Promise) result.then(end, end);
    else end();
  }
}

/** Runs `fn` with an empty history of handler calls, so that errors it reports are not treated as a loop. */
export function outsideHandlers<T>(fn: () => T): T {
  return current().getStore() ? current().run(undefined, fn) : fn();
}

/**
 * Returns whether the running code was started by the handler that `receiver` identifies. If so, passing
 * another error to that handler could cause an infinite loop.
 */
export function isLooping(receiver: object): boolean {
  const last = current().getStore();
  for (let call = last; call; call = call.caller) {
    if (call.receiver === receiver && (call.open || (last as Call).depth >= MAX_DEPTH)) return true;
  }
  return false;
}
