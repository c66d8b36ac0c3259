import type { Agent } from 'node:http';
import { builtin, isNodeItself } from './node.js';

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
 * async context of whoever opened that. A stream that is only read, such as a child's output, takes no queries.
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
