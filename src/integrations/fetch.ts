import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { aFunction, check } from '../internal/options.js';
import { isThenable } from '../internal/safe-access.js';
import { closeScope, extendRequestLifetime, isAbort, outerScopeOf } from './fetch-request.js';
import { CLIENT_CLOSED, createReporter, type ReportErrorsOptions } from './reporter.js';
import { createRequestScope } from './request-scope.js';

export type { ReportErrorsOptions };

/**
 * Wraps a function from a `Request` to a `Response`, as Bun, Deno and Workers take one. Each request has a scope.
 * An error is reported and thrown again. If an argument has `waitUntil`, the report's delivery is handed to it.
 *
 * @example
 * export default { fetch: reportErrors(handler, async (request) => answer(request)) };
 */
export function reportErrors<This, Incoming extends Request, Rest extends unknown[], Result>(
  handler: Handler,
  fn: (this: This, request: Incoming, ...rest: Rest) => Result,
  options?: ReportErrorsOptions,
): (this: This, request: Incoming, ...rest: Rest) => Result {
  const report = createReporter(handler, options);
  check('reportErrors', 'fn', fn, aFunction);

  return function scoped(request, ...rest) {
    const outer = outerScopeOf(request);
    const scope = outer ?? createRequestScope(request);
    function end(): void {
      if (!outer) closeScope(scope, request);
      extendRequestLifetime(handler, rest);
    }
    function fail(thrown: unknown): never {
      // Some frameworks redirect by throwing their answer.
      const status = thrown instanceof Response ? thrown.status : 500;
      report(scope, thrown, isAbort(thrown, request) ? CLIENT_CLOSED : status);
      throw thrown;
    }
    let isAsync = false;
    try {
      const result = runInScope(scope, () => fn.call(this, request, ...rest));
      isAsync = isThenable(result);
      return isAsync ? (Promise.resolve(result).catch(fail).finally(end) as Result) : result;
    } catch (thrown) {
      return fail(thrown);
    } finally {
      if (!isAsync) end();
    }
  };
}
