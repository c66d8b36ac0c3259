// Values that follow a call through its callbacks and awaits, as far as the runtime can follow it.
import { builtin, onNode } from './node.js';

/** The part of `AsyncLocalStorage` that can be had everywhere. */
export interface AsyncStore<T> {
  getStore(): T | undefined;
  run<R>(value: T, fn: () => R): R;
}

/** The async context of some moment, to go back to. */
export interface AsyncContext {
  runInAsyncScope<R>(fn: () => R): R;
}

type Hooks = typeof import('node:async_hooks');
type Snapshot = <R>(fn: () => R) => R;

/** Workers offer the module under `nodejs_compat`, and Next's edge runtime has the class as a global. */
function findStorage(): Hooks['AsyncLocalStorage'] | undefined {
  return builtin('node:async_hooks')?.AsyncLocalStorage ?? (globalThis as Partial<Hooks>).AsyncLocalStorage;
}

/** Whether a value outlasts an `await`. */
export function hasAsyncContext(): boolean {
  return findStorage() !== undefined;
}

export function createAsyncStore<T>(): AsyncStore<T> {
  const Storage = findStorage();
  return Storage ? new Storage<T>() : createSynchronousStore();
}

/** Its value is gone at the first `await`, and so can never be another call's. */
function createSynchronousStore<T>(): AsyncStore<T> {
  let current: T | undefined;
  return {
    getStore: () => current,
    run(value, fn) {
      const outer = current;
      current = value;
      try {
        return fn();
      } finally {
        current = outer;
      }
    },
  };
}

const Resource = onNode ? builtin('node:async_hooks').AsyncResource : undefined;
const atImport = onNode ? undefined : findStorage()?.snapshot?.();

export function captureAsyncContext(): AsyncContext {
  if (Resource) return new Resource('errhub');
  const snapshots: (Snapshot | undefined)[] = [findStorage()?.snapshot?.(), atImport];
  return {
    runInAsyncScope(fn) {
      const enter = snapshots.find(canEnter);
      return enter ? enter(fn) : fn();
    },
  };
}

/** Workers refuse to enter the context of another request. */
function canEnter(snapshot: Snapshot | undefined): boolean {
  try {
    return snapshot?.(() => true) === true;
  } catch {
    return false;
  }
}
