import { noteBreadcrumb } from '../errors/breadcrumbs.js';
import { ownMessageOf } from '../errors/describe.js';
import { currentScope } from '../errors/scope.js';
import { hasAsyncContext } from '../platform/async-context.js';
import { isRequestBound } from '../platform/node.js';
import { copyData, copyText } from './copy.js';

/**
 * Notes a step that may explain a later error. A report has the last 50 of its scope and that scope's
 * ancestors, or outside all scopes those of the process. It never throws.
 *
 * @example
 * addBreadcrumb('cart priced', { items: cart.length, total });
 */
export function addBreadcrumb(message: string, data?: object): void {
  try {
    const scope = currentScope();
    // On such a host every request is outside all scopes after its first `await`, and they would share one list.
    if (!scope && isRequestBound && !hasAsyncContext()) return;
    noteBreadcrumb(scope, { message: copyText(ownMessageOf(message)), data: copyData(data) });
  } catch {
    // The stack is at its limit.
  }
}
