import { noteBreadcrumb } from '../errors/breadcrumbs.js';
import { rootCause } from '../errors/chain.js';
import { messageOf } from '../errors/describe.js';
import { currentScope } from '../errors/scope.js';
import type { OnEnd } from '../platform/outgoing.js';
import { cleanLines } from '../redact/lines.js';
import { copyText } from './copy.js';

const MAX_URL_LENGTH = 500;

/** Gives the function that notes an outgoing request, once that has ended. */
export function startRequest(method: string, address: string): OnEnd {
  // The answer comes on a pooled socket, in the scope of whoever opened that.
  const scope = currentScope();
  const start = performance.now();
  return ({ status, error, isInCaller }) => {
    const url = copyText(cleanLines([address], MAX_URL_LENGTH).join());
    const outcome = status === undefined ? { error: copyText(messageOf(rootCause(error))) } : { status };
    const durationMs = Math.round(performance.now() - start);
    noteBreadcrumb(isInCaller ? currentScope() : scope, {
      type: 'http',
      message: `${method} ${url}`,
      data: { method, url, ...outcome, durationMs },
    });
  };
}
