// Observes the application's outgoing HTTP requests through `node:diagnostics_channel`.
import type { ClientRequest } from 'node:http';
import { builtin, isNodeItself, onNode } from './runtime.js';

/**
 * Called once when an outgoing request ends, with the response status or an error.
 *
 * `isInCaller` is true if this callback runs in the async context of the code that made the request, while
 * the earlier `onStart` callback may have run in a different context.
 */
export type OnRequestEnd = (outcome: {
  status?: number | undefined;
  error?: unknown;
  isInCaller?: boolean;
}) => void;

interface Message {
  request: ClientRequest & { origin?: string };
  response?: { statusCode?: number };
  error?: unknown;
}

/**
 * Calls `onStart` for each outgoing `fetch` or `node:http` request, in the async context of the code that
 * made the request. Returns a function that stops observing.
 */
export function observeRequests(
  onStart: (method: string, url: string) => OnRequestEnd | undefined,
): () => void {
  if (!onNode) return () => {};
  const started = new WeakMap<object, OnRequestEnd | undefined>();

  const late = new WeakSet<object>();

  /**
   * Handles a request that Node may publish late. Node 20 only publishes a request to the diagnostics channel
   * when its body ends. If the body is piped from a stream, that can happen in an unrelated async context.
   */
  function startLate(message: Message): void {
    if (!started.has(message.request)) late.add(message.request);
    start(message);
  }
  function start({ request }: Message): void {
    if (!started.has(request)) started.set(request, onStart(request.method, urlOf(request)));
  }
  function end({ request, response, error }: Message): void {
    // Ignore informational responses such as 100 Continue. The final response comes later.
    if ((response?.statusCode ?? 200) < 200) return;
    const isInCaller = Boolean(response) && late.has(request);
    started.get(request)?.({ status: response?.statusCode, error, isInCaller });
    started.set(request, undefined);
  }

  const channels = Object.entries({
    'undici:request:create': (message: Message) => isFromPoolQueue() || start(message),
    'undici:request:headers': end,
    'undici:request:error': end,
    'http.client.request.created': start,
    'http.client.request.start': isNodeItself ? startLate : start,
    'http.client.response.finish': end,
    'http.client.request.error': end,
  }) as [string, (message: unknown) => void][];
  const { subscribe, unsubscribe } = builtin('node:diagnostics_channel');
  for (const [name, listener] of channels) subscribe(name, listener);
  return () => {
    for (const [name, listener] of channels) unsubscribe(name, listener);
  };
}

/**
 * Returns true if undici is starting a request that waited in a connection pool's queue. Such a request runs
 * in the async context of an earlier request. The stack trace is the only way to detect this case.
 */
function isFromPoolQueue(): boolean {
  return /onDrain\b/i.test(String(new Error().stack));
}

function urlOf(request: Message['request']): string {
  // For a request that is sent through a proxy, `path` already contains the full URL.
  if (!request.path.startsWith('/')) return request.path;
  const origin = request.origin ?? `${request.protocol}//${request.getHeader('host') ?? request.host}`;
  return String(origin).replace(/\/$/, '') + request.path;
}
