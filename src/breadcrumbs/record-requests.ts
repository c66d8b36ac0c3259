import { processBreadcrumbs } from '../errors/breadcrumbs.js';
import { type OnEnd, observeRequests } from '../platform/outgoing.js';
import { isSending } from '../platform/requests.js';
import { startRequest } from './request.js';

/**
 * From now on, each outgoing `fetch` and `node:http` request is a breadcrumb of the scope that made it.
 * It patches nothing, and records nothing where the runtime does not tell of requests. Gives a function that stops it.
 *
 * @example
 * const stop = recordRequests();
 */
export function recordRequests(): () => void {
  processBreadcrumbs.recording ??= { callers: new Set(), stop: observeRequests(record) };
  const { callers, stop } = processBreadcrumbs.recording;
  const caller = {};
  callers.add(caller);
  return () => {
    if (!callers.delete(caller) || callers.size > 0) return;
    processBreadcrumbs.recording = undefined;
    stop();
  };
}

function record(method: string, address: string): OnEnd | undefined {
  return isSending() ? undefined : startRequest(method, address);
}
