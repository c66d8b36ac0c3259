// Values that follow a call through its callbacks and awaits, as far as the runtime can follow it.
import type { Agent } from 'node:http';
import { builtin, isEdgeRuntime, isNodeItself, onNode } from './runtime.js';
import { safeCall } from './safe-access.js';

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

/** Whether requests cannot be told apart after their first `await`, as on Workers without `AsyncLocalStorage`. */
export function mixesRequests(): boolean {
  return isEdgeRuntime && findStorage() === undefined;
}

export function createAsyncStore<T>(): AsyncStore<T> {
  const Storage = findStorage();
  return Storage ? new Storage<T>() : createSynchronousStore();
}

/** For a runtime without `AsyncLocalStorage`. The value is lost at the first `await`, but is never another call's. */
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
  return safeCall(() => snapshot?.(() => true)) === true;
}

/** What Node keeps of a connection beneath its `net.Socket`. */
interface Handle {
  bytesWritten?: number;
}

interface ClientSocket {
  _httpMessage?: { agent?: Agent; reusedSocket?: boolean } | null;
  encrypted?: boolean;
}

let currentResource: (() => Handle) | undefined;

/**
 * Whether the present callback comes straight from a connection that may be a pooled one. It runs in the
 * async context of whoever opened that. A stream that was never written to, such as a child's output, is no pooled one.
 */
export function isPooledCallback(): boolean {
  // Bun and Deno do not keep track of async resources.
  if (!isNodeItself) return false;
  currentResource ??= builtin('node:async_hooks').executionAsyncResource;
  const resource = currentResource();
  return Boolean(resource.bytesWritten) && !servesHttpRequest(resource);
}

/**
 * An HTTP agent lends a connection to one request at a time, and moves it into that request's async context.
 * The TCP connection beneath TLS is not moved, so there only the first request counts.
 */
function servesHttpRequest(handle: Handle): boolean {
  const owner = Object.getOwnPropertySymbols(handle).find(
    ({ description }) => description === 'owner_symbol',
  );
  const { _httpMessage: request, encrypted }: ClientSocket = (owner && Reflect.get(handle, owner)) ?? {};
  if (!request?.agent) return false;
  // A request that had to wait for a free connection is not told that it reuses one.
  const mayHaveWaited = Math.min(request.agent.maxSockets, request.agent.maxTotalSockets) !== Infinity;
  return !encrypted || !(request.reusedSocket || mayHaveWaited);
}
