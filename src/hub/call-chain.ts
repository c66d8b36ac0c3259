// Which handlers led to the code that is running, so that one which reports to itself is stopped.

import { createAsyncStore } from '../internal/async-context.js';
import { shared } from '../internal/shared-state.js';

/** One call into the program's code on a handler's behalf. */
interface Call {
  readonly receiver: object;
  readonly caller: Call | undefined;
  readonly depth: number;
  open: boolean;
}

/** Work that a handler left behind may report an error, and so on, but only this many times in a row. */
const MAX_DEPTH = 8;

const current = shared('calls', createAsyncStore<Call | undefined>);

/** Runs the program's code for a handler so that, even after an `await`, a call back into the handler is noticed. */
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

/** Runs `fn` as if no handler had led to it. */
export function outsideHandlers<T>(fn: () => T): T {
  return current().getStore() ? current().run(undefined, fn) : fn();
}

export function isLooping(receiver: object): boolean {
  const last = current().getStore();
  for (let call = last; call; call = call.caller) {
    if (call.receiver === receiver && (call.open || (last as Call).depth >= MAX_DEPTH)) return true;
  }
  return false;
}
