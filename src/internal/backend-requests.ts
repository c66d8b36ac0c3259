// Takes charge of the HTTP requests that a `send` makes, through whichever SDK. Left to themselves,
// they cannot be aborted, and they keep the process alive for as long as a vendor hangs.
import type { Agent, ClientRequest } from 'node:http';
import type { Socket } from 'node:net';
import { type AsyncStore, createAsyncStore } from './async-context.js';
import { onNextTurn, type Timer, unrefTimeout } from './event-loop.js';
import { builtin, onNode } from './runtime.js';
import { shared } from './shared-state.js';

/** Unreferenced or not, a socket holds the process while it connects. */
const CONNECT_TIMEOUT_MS = 3000;

/** Who is told of the requests of one send. The set is emptied when the send ends, as its async context lives on. */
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
  // fetch obeys the signal, so its socket only needs to be let go of.
  const fetches = new WeakSet<object>();
  subscribe('undici:request:create', (message) => {
    if (isSending()) fetches.add((message as { request: object }).request);
  });
  subscribe('undici:client:sendHeaders', (message) => {
    const { request, socket } = message as { request: object; socket: Socket };
    // On Bun, the socket in this message is not a real one.
    if (fetches.has(request)) socket.unref?.();
  });
  return storage;
});

/**
 * Call it within `send` to be shown each `node:http` request that the send starts from then on.
 * It is how to learn the status from an SDK that hides it.
 *
 * @example
 * onRequest((request) => request.once('response', (response) => (status = response.statusCode)));
 */
export function onRequest(listener: (request: ClientRequest) => void): void {
  sends().getStore()?.add(listener);
}

/** Whether a backend's `send` led to the present call. */
export function isSending(): boolean {
  return Boolean(sends().getStore()?.size);
}

/** The requests and sockets of one backend. */
export class Connections {
  readonly #agents = new Map<Socket, Agent | undefined>();

  /** Runs `send`, whose requests then end when `signal` aborts. So does the promise. */
  supervise<T>(signal: AbortSignal, send: () => Promise<T>): Promise<T> {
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

  /** Closes the sockets that were kept alive, unless somebody else is using them by now. */
  close(): void {
    for (const [socket, agent] of this.#agents) {
      if (Object.values(agent?.freeSockets ?? {}).some((free) => free?.includes(socket))) socket.destroy();
    }
  }

  #adopt(socket: Socket, request: ClientRequest): void {
    socket.unref?.();
    if (this.#agents.has(socket)) return;
    this.#agents.set(socket, (request as { agent?: Agent }).agent);
    socket.once('close', () => this.#agents.delete(socket));
    if (!socket.connecting) return;
    // Looking again after the poll phase spares a connection that was made while the event loop was blocked.
    const giveUp = (): void => {
      if (socket.connecting) abort(request, new Error(`no connection within ${CONNECT_TIMEOUT_MS} ms`));
    };
    let timer: Timer | undefined;
    const start = (): void => {
      timer ??= unrefTimeout(() => onNextTurn(giveUp), CONNECT_TIMEOUT_MS);
    };
    // Until it has a port, the socket waits for a name look-up. That holds the process, aborted or not.
    if (socket.localPort) start();
    else socket.once('lookup', start).once('connectionAttempt', start);
    socket.once('connect', () => clearTimeout(timer)).once('close', () => clearTimeout(timer));
  }
}

function abort(request: ClientRequest, reason: Error): void {
  request.on('error', () => {}).destroy(reason);
}
