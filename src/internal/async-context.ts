// Wraps `AsyncLocalStorage`, which keeps a value available across callbacks and awaits. This file also has
// fallbacks for runtimes that lack it.
import type { Agent } from 'node:http';
import { builtin, isBrowserBuild, isEdgeRuntime, isNodeItself, onNode } from './runtime.js';
import { safeCall } from './safe-access.js';

/** The `AsyncLocalStorage` methods that errhub can provide on every runtime. */
export interface AsyncStore<T> {
  getStore(): T | undefined;
  run<R>(value: T, fn: () => R): R;
}

/** A saved async context. Use it to run a function later with the same `AsyncLocalStorage` values. */
export interface AsyncContext {
  runInAsyncScope<R>(fn: () => R): R;
}

type Hooks = typeof import('node:async_hooks');
type Snapshot = <R>(fn: () => R) => R;

/**
 * Returns the `AsyncLocalStorage` class if the runtime has it. Cloudflare Workers provide it with the
 * `nodejs_compat` flag, and the Next.js edge runtime provides it as a global.
 */
function findStorage(): Hooks['AsyncLocalStorage'] | undefined {
  return builtin('node:async_hooks')?.AsyncLocalStorage ?? (globalThis as Partial<Hooks>).AsyncLocalStorage;
}

/**
 * Returns true on an edge runtime without `AsyncLocalStorage`. On such a runtime, errhub cannot tell which
 * request the code belongs to after the first `await`.
 */
export function lacksRequestIsolation(): boolean {
  return isEdgeRuntime && findStorage() === undefined;
}

export function createAsyncStore<T>(): AsyncStore<T> {
  const Storage = findStorage();
  return Storage ? new Storage<T>() : createSynchronousStore();
}

/**
 * Creates a fallback store for runtimes without `AsyncLocalStorage`. The stored value is lost at the first
 * `await`, but it never leaks into another call.
 */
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
const atImport = onNode || isBrowserBuild ? undefined : findStorage()?.snapshot?.();

/**
 * Saves the current async context, so that a function can run in it later. If an edge runtime does not allow
 * that, the function runs in the context from when errhub was imported, or else in the caller's context.
 */
export function captureAsyncContext(): AsyncContext {
  if (isBrowserBuild) return { runInAsyncScope: (fn) => fn() };
  if (Resource) return new Resource('errhub');
  const snapshots: (Snapshot | undefined)[] = [findStorage()?.snapshot?.(), atImport];
  return {
    runInAsyncScope(fn) {
      const enter = snapshots.find(canEnter);
      return enter ? enter(fn) : fn();
    },
  };
}

/**
 * Checks whether a saved async context can be used. Cloudflare Workers throw an error when code tries to
 * enter the context of another request.
 */
function canEnter(snapshot: Snapshot | undefined): boolean {
  return safeCall(() => snapshot?.(() => true)) === true;
}

/** Node's internal, low-level object for the connection behind a `net.Socket`. */
interface Handle {
  bytesWritten?: number;
}

interface ClientSocket {
  _httpMessage?: { agent?: Agent; reusedSocket?: boolean } | null;
  encrypted?: boolean;
}

let currentResource: (() => Handle) | undefined;

/**
 * Returns true if the current callback was called directly by a connection that may belong to a pool, such as
 * a database pool. Such a callback runs in the async context of the request that opened the connection, which
 * may be the wrong request.
 *
 * A stream that was never written to, such as the output of a child process, does not count as pooled.
 */
export function isPooledCallback(): boolean {
  // Bun and Deno do not track async resources, so this check only works on Node.js.
  if (!isNodeItself) return false;
  currentResource ??= builtin('node:async_hooks').executionAsyncResource;
  const resource = currentResource();
  return Boolean(resource.bytesWritten) && !servesHttpRequest(resource);
}

/**
 * Returns true if `handle` is a connection of an `http.Agent`, and its callbacks run in the async context of
 * the request that is using it. An agent assigns a socket to one request at a time, and moves the socket into
 * that request's async context. Node does not move the TCP connection under a TLS socket, so with HTTPS the
 * context is only correct for the first request.
 */
function servesHttpRequest(handle: Handle): boolean {
  const owner = Object.getOwnPropertySymbols(handle).find(
    ({ description }) => description === 'owner_symbol',
  );
  const { _httpMessage: request, encrypted }: ClientSocket = (owner && Reflect.get(handle, owner)) ?? {};
  if (!request?.agent) return false;
  // Node does not set `reusedSocket` on a request that waited for a free socket. A request can only have
  // waited if the agent limits the number of sockets.
  const mayHaveWaited = Math.min(request.agent.maxSockets, request.agent.maxTotalSockets) !== Infinity;
  return !encrypted || !(request.reusedSocket || mayHaveWaited);
}
