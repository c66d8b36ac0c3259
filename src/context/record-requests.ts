// Records outgoing HTTP requests as breadcrumbs.
import { rootCause } from '../errors/chain.js';
import { messageOf } from '../errors/describe.js';
import { isSending } from '../internal/backend-requests.js';
import { type OnRequestEnd, observeRequests } from '../internal/outgoing-requests.js';
import { storedText } from './add-breadcrumb.js';
import { processBreadcrumbs, shareRecording, storeBreadcrumb } from './breadcrumbs.js';
import { currentScope } from './scope.js';

/**
 * Starts recording each outgoing `fetch` and `node:http` request as a breadcrumb. The breadcrumb belongs to
 * the incoming request or `runWithContext` call that sent it. Headers and bodies are never read.
 *
 * This function uses Node's diagnostics channels and does not patch any module. On runtimes that do not
 * publish requests to those channels, nothing is recorded.
 *
 * @returns A function that stops the recording.
 *
 * @example
 * const stop = recordRequests(); // Call this once, at startup.
 */
export function recordRequests(): () => void {
  return shareRecording(processBreadcrumbs(), () =>
    observeRequests((method, address) => (isSending() ? undefined : startRequest(method, address))),
  );
}

const MAX_URL_LENGTH = 500;

/**
 * Starts timing an outgoing request. Returns a function that records the breadcrumb when the request ends.
 */
export function startRequest(method: string, address: string): OnRequestEnd {
  // Save the current scope (the incoming request or `runWithContext` call) when the outgoing request starts.
  // The response may arrive on a pooled socket, whose callbacks run in the async context of the code that
  // first opened the socket.
  const scope = currentScope();
  const start = performance.now();
  return ({ status, error, isInCaller }) => {
    const owner = isInCaller ? currentScope() : scope;
    const url = storedText(address, owner, MAX_URL_LENGTH);
    const outcome =
      status === undefined ? { error: storedText(messageOf(rootCause(error)), owner) } : { status };
    const durationMs = Math.round(performance.now() - start);
    const data = { method, url, ...outcome, durationMs };
    storeBreadcrumb(owner, { type: 'http', message: `${method} ${url}`, data });
  };
}
