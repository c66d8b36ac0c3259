// Outgoing requests as breadcrumbs.
import { rootCause } from '../errors/chain.js';
import { messageOf } from '../errors/describe.js';
import { isSending } from '../internal/backend-requests.js';
import { type OnRequestEnd, observeRequests } from '../internal/outgoing-requests.js';
import { storedText } from './add-breadcrumb.js';
import { processBreadcrumbs, shareRecording, storeBreadcrumb } from './breadcrumbs.js';
import { currentScope } from './scope.js';

/**
 * From now on, each outgoing `fetch` and `node:http` request is a breadcrumb of the scope that made it.
 * It patches nothing, and records nothing where the runtime does not tell of requests. Gives a function that stops it.
 *
 * @example
 * const stop = recordRequests();
 */
export function recordRequests(): () => void {
  return shareRecording(processBreadcrumbs(), () =>
    observeRequests((method, address) => (isSending() ? undefined : startRequest(method, address))),
  );
}

const MAX_URL_LENGTH = 500;

/** Gives the function that notes an outgoing request, once that has ended. */
export function startRequest(method: string, address: string): OnRequestEnd {
  // Taken now, as the answer may come on a pooled socket, in the scope of whoever opened that.
  const scope = currentScope();
  const start = performance.now();
  return ({ status, error, isInCaller }) => {
    const owner = isInCaller ? currentScope() : scope;
    const url = storedText(address, owner, MAX_URL_LENGTH);
    const outcome =
      status === undefined ? { error: storedText(messageOf(rootCause(error)), owner) } : { status };
    const durationMs = Math.round(performance.now() - start);
    storeBreadcrumb(owner, {
      type: 'http',
      message: `${method} ${url}`,
      data: { method, url, ...outcome, durationMs },
    });
  };
}
