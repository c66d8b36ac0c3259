// A signal that nobody listens to ends a process without any hook, just as a death does. So the watch
// listens, and keeps out of the way of all others who do.
import { isatty } from 'node:tty';
import { attempt } from '../errors/probe.js';
import { atExit, whenIdle } from '../platform/exit.js';

const SIGNALS: readonly NodeJS.Signals[] = ['SIGTERM', 'SIGINT', 'SIGHUP'];

export interface SignalObserver {
  /** The program's own listeners are about to get this signal. */
  received(signal: NodeJS.Signals): void;
  /** Whether a signal could end the process at this moment without anybody seeing it. */
  mayEndUnseen(may: boolean): void;
}

/**
 * Our listener is the first, and is gone by the time the others run: some only end the process if they
 * find that they listen alone. It stays away while they listen, as many remove themselves and raise the
 * signal again. Gives a function that undoes this.
 */
export function observeSignals(observer: SignalObserver): () => void {
  const listeners = new Map(SIGNALS.map((signal) => [signal, () => onSignal(signal)]));
  const received = new Set<NodeJS.Signals>();
  let stopped = false;

  function onSignal(signal: NodeJS.Signals): void {
    received.add(signal);
    whenIdle.add(takeWaitingSignal);
    if (process.listenerCount(signal) > 0) observer.received(signal);
    else endBy(signal);
  }

  function arrange(): void {
    if (stopped) return;
    for (const [signal, listener] of listeners) {
      const all = process.listeners(signal);
      const staysAway = received.has(signal) && all.some((other) => other !== listener);
      if (staysAway) process.off(signal, listener);
      else if (all[0] !== listener) process.off(signal, listener).prependOnceListener(signal, listener);
    }
    tell();
  }

  /**
   * Node drops a signal that has a listener if the event loop has nothing else to do, so it is given one more
   * turn. A program that listens to 'beforeExit' then hears that twice, so there only a shutdown is worth it.
   */
  function takeWaitingSignal(): void {
    const isUnheard = process.listeners('beforeExit').every((listener) => listener === whenIdle.run);
    if (isUnheard || received.size > 0) setImmediate(() => {});
  }

  function tell(): void {
    observer.mayEndUnseen(SIGNALS.some((signal) => process.listenerCount(signal) === 0));
  }

  function onListenersChanged(event: string | symbol): void {
    if (!listeners.has(event as NodeJS.Signals)) return;
    tell();
    queueMicrotask(arrange);
  }

  arrange();
  process.on('newListener', onListenersChanged).on('removeListener', onListenersChanged);
  whenIdle.add(takeWaitingSignal);
  return () => {
    stopped = true;
    process.off('newListener', onListenersChanged).off('removeListener', onListenersChanged);
    whenIdle.delete(takeWaitingSignal);
    for (const [signal, listener] of listeners) process.off(signal, listener);
  };
}

/** Does what Node does when nobody listens, after what errhub does at any exit. */
function endBy(signal: NodeJS.Signals): void {
  atExit.run();
  if (isatty(0) && process.stdin.isRaw) attempt(() => process.stdin.setRawMode(false), undefined);
  // Windows cannot raise SIGHUP, but ends the process itself.
  attempt(() => process.kill(process.pid, signal), undefined);
}
