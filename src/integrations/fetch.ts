import { runInScope } from '../context/scope.js';
import type { Handler } from '../hub/handler.js';
import { aFunction, check } from '../internal/options.js';
import { isThenable } from '../internal/safe-access.js';
import { closeScope, extendRequestLifetime, isAbort, outerScopeOf } from './fetch-request.js';
import { CLIENT_CLOSED, createReporter, type ReportErrorsOptions } from './reporter.js';
import { createRequestScope } from './request-scope.js';

export type { ReportErrorsOptions };

/**
 * Wraps a fetch handler (a function from `Request` to `Response`) for Bun, Deno or Cloudflare Workers. Errors
 * that it throws are reported and then rethrown. Each request runs in its own scope (async context).
 *
 * If one of the arguments has a `waitUntil` method, like the `ctx` of a Worker, errhub uses it to keep the
 * request alive until the reports are sent.
 *
 * @param handler - The errhub handler that receives the errors.
 * @param fn - The fetch handler to wrap.
 * @param options - Use `shouldReport` to change which errors are reported.
 * @returns A function with the same signature as `fn`.
 * @throws TypeError if an argument is invalid.
 *
 * @example
 * export default { fetch: reportErrors(handler, async (request) => new Response(await request.text())) };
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
      // Some frameworks redirect by throwing a `Response`. Use its status, so a redirect is not reported.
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
