// Manages the `uncaughtException` and `unhandledRejection` listeners of the application and other libraries.
// If one of them exits the process or throws, the crash report is lost. So errhub delays these listeners
// until the report has been sent.
import { process } from '../internal/runtime.js';
import { isSentryListener } from '../internal/sentry.js';
import type { Crash } from './crash.js';
import { isTestRunner } from './host-detection.js';
import type { Unhandled } from './report-unhandled.js';

/**
 * An event listener, or a wrapper around one. Node's `once` stores the original function in `listener`, so
 * that `off` and `listeners` can find it. errhub's wrappers do the same, and also set `wrapped`.
 */
type Listener = ((...args: never[]) => unknown) & { listener?: Listener; wrapped?: Listener };

/**
 * Makes errhub's listener the first one for `event`. All other listeners are wrapped, so that during a crash
 * they are delayed until the report has been sent.
 */
export function moveToFront(
  event: Unhandled['origin'],
  ownListener: Listener,
  crashOf: () => Crash | undefined,
): void {
  const [first, ...rest] = listenersOf(event);
  if (first === ownListener && rest.every(({ wrapped }) => wrapped)) return;

  function wrap(wrapped: Listener): Listener {
    function wrapper(...args: never[]): void {
      const call = (): void => Reflect.apply(wrapped, process, args);
      // Remove the wrapper of a `once` listener. The listener cannot remove itself, because the wrapper is
      // registered in its place.
      if (wrapped.listener) process.off(event, wrapper as () => void);
      const crash = crashOf();
      const deferredCall = event === 'unhandledRejection' ? emittingThrownErrors(call) : call;
      if (crash) crash.holdBack(`an ${event} listener`, deferredCall, isSentryListener(wrapped));
      else if (isTestRunner()) withoutListener(event, ownListener, call);
      else call();
    }
    return Object.assign(wrapper, { listener: wrapped.listener ?? wrapped, wrapped });
  }
  const others = listenersOf(event).filter((listener) => listener !== ownListener);
  const wrappers = others.map((listener) => (listener.wrapped ? listener : wrap(listener)));
  setListeners(event, [ownListener, ...wrappers]);
}

/**
 * Runs `call` with errhub's listener temporarily removed. Vitest ignores an uncaught error if it finds
 * another listener for that event.
 */
function withoutListener(event: string, ownListener: Listener, call: () => void): void {
  const emitter: NodeJS.EventEmitter = process;
  emitter.off(event, ownListener as () => void);
  try {
    call();
  } finally {
    emitter.prependListener(event, ownListener as () => void);
  }
}

/** Removes errhub's listener for `event`, and replaces errhub's wrappers with the original listeners. */
export function removeOwnListener(event: Unhandled['origin'], ownListener: Listener): void {
  const listeners = listenersOf(event);
  if (listeners.some(({ wrapped }) => wrapped)) {
    const originals = listeners.map((listener) => listener.wrapped ?? listener);
    setListeners(event, originals);
  }
  // Remove errhub's listener last. `node:domain` adds an `uncaughtException` listener of its own, and removes
  // it when it sees the last other one go. If it stayed alone, it would silently ignore every uncaught
  // exception.
  process.off(event, ownListener as () => void);
}

/**
 * On Bun, patches `process.off` and `process.removeListener` so that the application can still remove a
 * listener that errhub has wrapped. Node finds the original function through the wrapper's `listener`
 * property, but Bun does not. Returns a function that removes the patch.
 */
export function patchBunRemoveListener(): () => void {
  if (!process.versions.bun) return () => {};
  const { off, removeListener } = process;
  function remove(event: string, listener: Listener): unknown {
    const wrapper = listenersOf(event).findLast(({ wrapped }) => wrapped === listener);
    return Reflect.apply(removeListener, process, [event, wrapper ?? listener]);
  }
  Object.assign(process, { off: remove, removeListener: remove });
  return () => Object.assign(process, { off, removeListener });
}

/**
 * Wraps a call to an `unhandledRejection` listener, so that an error that it throws is emitted as an
 * `uncaughtException`, as in Node. Applications rely on this to handle both events in one listener.
 */
function emittingThrownErrors(call: () => void): () => void {
  return () => {
    try {
      call();
    } catch (thrown) {
      emitUncaught(thrown, 'uncaughtException');
    }
  };
}

/** Emits `uncaughtExceptionMonitor` and then `uncaughtException`, as Node does for an uncaught error. */
export function emitUncaught(thrown: unknown, origin: Unhandled['origin']): void {
  for (const event of ['uncaughtExceptionMonitor', 'uncaughtException']) {
    (process as NodeJS.EventEmitter).emit(event, thrown, origin);
  }
}

function listenersOf(event: string): Listener[] {
  return process.rawListeners(event) as Listener[];
}

function setListeners(event: string, listeners: Listener[]): void {
  process.removeAllListeners(event);
  for (const listener of listeners) process.on(event, listener as () => void);
}
