import { builtin, onNode } from './node.js';

export type Timer = ReturnType<typeof setTimeout>;

/** A timeout that keeps no process alive. There is none where the host refuses it, as Workers do outside a request. */
export function backgroundTimeout(callback: () => void, ms: number): Timer | undefined {
  try {
    const timer = setTimeout(callback, ms);
    // In browsers, jsdom and older releases of Deno, a timer is a number.
    if (typeof timer === 'object') return timer.unref();
    (globalThis as { Deno?: { unrefTimer(id: number): void } }).Deno?.unrefTimer(timer);
    return timer;
  } catch {
    return undefined;
  }
}

/** Not the global, which jsdom hides. And taken now, as a test's fake timers may never fire. */
const nextTurn = onNode ? builtin('node:timers').setImmediate : undefined;

/** Calls back once the event loop has had a turn. */
export function afterTurn(callback: () => void): void {
  (nextTurn ?? setTimeout)(callback);
}
