// The other listeners for a crash. One that exits or throws would cost the report, so they wait their turn.
import { process } from '../internal/runtime.js';
import { isSentryListener } from '../internal/sentry.js';
import type { Crash } from './crash.js';
import { isTestRunner } from './host-detection.js';
import type { Unhandled } from './report-unhandled.js';

/** Node's own `once` marks a wrapper with `listener`, so that `off` and `listeners` see through it. */
type Listener = ((...args: never[]) => unknown) & { listener?: Listener; wrapped?: Listener };

/** Makes `ours` the first listener for `event`, and has the others held back by the crash that it starts. */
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
      // A `once` listener removes itself, but it is the wrapper that is registered.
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
  setListeners(event, [
    ownListener,
    ...others.map((listener) => (listener.wrapped ? listener : wrap(listener))),
  ]);
}

/** Runs `call` while `ours` is removed. vitest ignores an uncaught error if it finds another listener for it. */
function withoutListener(event: string, ownListener: Listener, call: () => void): void {
  const emitter: NodeJS.EventEmitter = process;
  emitter.off(event, ownListener as () => void);
  try {
    call();
  } finally {
    emitter.prependListener(event, ownListener as () => void);
  }
}

/** Removes `ours`, and leaves the others as they were before. */
export function removeOwnListener(event: Unhandled['origin'], ownListener: Listener): void {
  const listeners = listenersOf(event);
  if (listeners.some(({ wrapped }) => wrapped)) {
    setListeners(
      event,
      listeners.map((listener) => listener.wrapped ?? listener),
    );
  }
  // Last, so that `node:domain` takes its own listener away, which alone would swallow every exception.
  process.off(event, ownListener as () => void);
}

/** Bun's `off` does not see through a wrapper, so this makes it. Gives a function that undoes that. */
export function keepRemovable(): () => void {
  if (!process.versions.bun) return () => {};
  const { off, removeListener } = process;
  function remove(event: string, listener: Listener): unknown {
    const wrapper = listenersOf(event).findLast(({ wrapped }) => wrapped === listener);
    return Reflect.apply(removeListener, process, [event, wrapper ?? listener]);
  }
  Object.assign(process, { off: remove, removeListener: remove });
  return () => Object.assign(process, { off, removeListener });
}

/** What a listener for rejections throws is an uncaught exception. Programs rely on that to handle both in one listener. */
function emittingThrownErrors(call: () => void): () => void {
  return () => {
    try {
      call();
    } catch (thrown) {
      emitUncaught(thrown, 'uncaughtException');
    }
  };
}

/** Tells the listeners for uncaught exceptions, as Node would. */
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
