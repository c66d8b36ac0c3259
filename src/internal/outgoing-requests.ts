// The program's outgoing requests, as Node's diagnostics channels tell of them.
import type { ClientRequest } from 'node:http';
import { builtin, isNodeItself, onNode } from './runtime.js';

/**
 * Called once when a request ends, with the status of its answer or with an error. `isInCaller` says that this call,
 * unlike the one at the request's start, is sure to be in the async context of whoever made the request.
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

/** Calls `onStart` in the async context of each request's caller. Gives a function that stops this. */
export function observeRequests(
  onStart: (method: string, url: string) => OnRequestEnd | undefined,
): () => void {
  if (!onNode) return () => {};
  const started = new WeakMap<object, OnRequestEnd | undefined>();

  const late = new WeakSet<object>();

  /** Node 20 tells of a request only where its body ends, which for a piped one may be anybody's context. */
  function startLate(message: Message): void {
    if (!started.has(message.request)) late.add(message.request);
    start(message);
  }
  function start({ request }: Message): void {
    if (!started.has(request)) started.set(request, onStart(request.method, urlOf(request)));
  }
  function end({ request, response, error }: Message): void {
    // A 100 Continue is not the answer yet.
    if ((response?.statusCode ?? 200) < 200) return;
    started.get(request)?.({
      status: response?.statusCode,
      error,
      isInCaller: Boolean(response) && late.has(request),
    });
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
 * An undici pool with a limit on its connections starts a waiting request in the async context of an
 * earlier one. Only the stack tells.
 */
function isFromPoolQueue(): boolean {
  return /onDrain\b/i.test(String(new Error().stack));
}

function urlOf(request: Message['request']): string {
  // A request to a proxy has the whole URL as its path.
  if (!request.path.startsWith('/')) return request.path;
  const origin = request.origin ?? `${request.protocol}//${request.getHeader('host') ?? request.host}`;
  return String(origin).replace(/\/$/, '') + request.path;
}
