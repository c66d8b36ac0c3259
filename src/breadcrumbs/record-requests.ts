import { noteBreadcrumb, processBreadcrumbs } from '../errors/breadcrumbs.js';
import { rootCause } from '../errors/chain.js';
import { messageOf } from '../errors/describe.js';
import { currentScope } from '../errors/scope.js';
import { type OnEnd, observeRequests } from '../platform/outgoing.js';
import { isSending } from '../platform/requests.js';
import { cleanLines } from '../redact/lines.js';
import { copyText } from './copy.js';

const MAX_URL_LENGTH = 500;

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
  if (isSending()) return undefined;
  // The answer comes on a pooled socket, in the scope of whoever opened that.
  const scope = currentScope();
  const start = performance.now();
  return ({ status, error }) => {
    const url = copyText(cleanLines([address], MAX_URL_LENGTH).join());
    const outcome = status === undefined ? { error: copyText(messageOf(rootCause(error))) } : { status };
    const durationMs = Math.round(performance.now() - start);
    noteBreadcrumb(scope, {
      type: 'http',
      message: `${method} ${url}`,
      data: { method, url, ...outcome, durationMs },
    });
  };
}
