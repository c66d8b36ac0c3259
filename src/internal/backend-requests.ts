// Tracks the HTTP requests made by the `send` function of a backend (a handler that delivers reports to a
// service such as Sentry), even when that service's SDK makes them. Without this, errhub could not abort
// those requests, and a server that never responds would keep the process alive.
import type { Agent, ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { type AsyncStore, createAsyncStore } from './async-context.js';
import { onNextTurn, type Timer, unrefTimeout } from './event-loop.js';
import { builtin, onNode } from './runtime.js';
import { shared } from './shared-state.js';

/**
 * The time limit for opening a connection. A limit is needed because a socket that is still connecting keeps
 * the process alive, even after `unref()`.
 */
const CONNECT_TIMEOUT_MS = 3000;

/**
 * The listeners to call for each HTTP request that is started during one attempt to send a report. The set is
 * cleared when the attempt ends, because its async context can stay in use after that.
 */
type Listeners = Set<(request: ClientRequest) => void>;

const sends = /* @__PURE__ */ shared('sends', (): AsyncStore<Listeners> => {
  const storage = createAsyncStore<Listeners>();
  if (!onNode) return storage;
  const { subscribe } = builtin('node:diagnostics_channel');
  subscribe('http.client.request.start', (message) => {
    for (const listener of storage.getStore() ?? []) {
      listener((message as { request: ClientRequest }).request);
    }
  });
  // `fetch` supports the abort signal itself. errhub only needs to call `unref()` on the socket, so that the
  // request does not keep the process alive.
  const fetches = new WeakSet<object>();
  subscribe('undici:request:create', (message) => {
    if (isSending()) fetches.add((message as { request: object }).request);
  });
  subscribe('undici:client:sendHeaders', (message) => {
    const { request, socket } = message as { request: object; socket: Socket };
    // On Bun, this object is not a real socket and may have no `unref` method.
    if (fetches.has(request)) socket.unref?.();
  });
  return storage;
});

/**
 * Registers a listener for the `node:http` and `node:https` requests that the current `send` call starts from
 * this point on. Use it to read the response status when a vendor's SDK does not expose it.
 *
 * Call this function inside the `send` function that you pass to `deliveryHandler`. It has no effect anywhere
 * else, and it does not see `fetch` requests.
 *
 * @param listener - Called with each outgoing request.
 *
 * @example
 * let status: number | undefined;
 * onRequest((request) => request.once('response', (response) => (status = response.statusCode)));
 * await client.notify(event);
 */
export function onRequest(listener: (request: ClientRequest) => void): void {
  sends().getStore()?.add(listener);
}

/** Returns true if the current code runs as part of an attempt to send an error report to a service. */
export function isSending(): boolean {
  return Boolean(sends().getStore()?.size);
}

/**
 * Tracks the HTTP requests and sockets that one handler uses to send its reports, so that errhub can abort
 * and close them.
 */
export class Connections {
  readonly #agents = new Map<Socket, Agent | undefined>();

  /**
   * Calls `send`. When `signal` is aborted, this method destroys the HTTP requests that `send` started and
   * rejects the returned promise.
   */
  runAbortable<T>(signal: AbortSignal, send: () => Promise<T>): Promise<T> {
    const requests: ClientRequest[] = [];
    const listeners: Listeners = new Set();
    listeners.add((request) => {
      requests.push(request);
      if (request.socket) this.#adopt(request.socket, request);
      else request.once('socket', (socket) => this.#adopt(socket, request));
    });
    return new Promise<T>((resolve, reject) => {
      signal.addEventListener('abort', () => {
        reject(signal.reason);
        for (const request of requests) abort(request, signal.reason);
      });
      sends().run(listeners, send).then(resolve, reject);
    }).finally(() => listeners.clear());
  }

  /**
   * Closes the idle keep-alive sockets that were used to send reports. A socket that another request is using
   * stays open.
   */
  close(): void {
    for (const [socket, agent] of this.#agents) {
      if (Object.values(agent?.freeSockets ?? {}).some((free) => free?.includes(socket))) socket.destroy();
    }
  }

  /** Stops the socket from keeping the process alive, and aborts the request if it cannot connect in time. */
  #adopt(socket: Socket, request: ClientRequest): void {
    socket.unref?.();
    if (this.#agents.has(socket)) return;
    this.#agents.set(socket, (request as { agent?: Agent }).agent);
    socket.once('close', () => this.#agents.delete(socket));
    if (!socket.connecting) return;
    // Aborts the request if its socket is still connecting. This runs one event loop turn after the
    // connection timeout. If the event loop was blocked, the connection may have succeeded already, and Node
    // needs that turn to notice.
    const giveUp = (): void => {
      if (socket.connecting) abort(request, new Error(`no connection within ${CONNECT_TIMEOUT_MS} ms`));
    };
    let timer: Timer | undefined;
    const start = (): void => {
      timer ??= unrefTimeout(() => onNextTurn(giveUp), CONNECT_TIMEOUT_MS);
    };
    // A socket without a local port is still waiting for DNS. Aborting would not help at that stage, because
    // a DNS lookup keeps the process alive anyway. So the connection timeout starts after the lookup.
    if (socket.localPort) start();
    else socket.once('lookup', start).once('connectionAttempt', start);
    socket.once('connect', () => clearTimeout(timer)).once('close', () => clearTimeout(timer));
  }
}

function abort(request: ClientRequest, reason: Error): void {
  request.on('error', () => {}).destroy(reason);
}
