import { check } from '../base/options.js';
import { chainOf } from '../errors/chain.js';
import type { Context } from '../errors/context.js';
import { peek } from '../errors/probe.js';
import { createScope, currentScope, enter, escapedScope } from '../errors/scope.js';
import { asError } from '../errors/to-error.js';
import { traceOf } from '../http/trace.js';
import { handle } from '../hub/handle.js';
import { aHandler, type Handler } from '../hub/handler.js';
import { waitFor } from '../hub/lifecycle.js';
import { sayChanged } from '../output/announce.js';
import { builtin, onNode } from '../platform/node.js';
import { workingDirectory } from '../platform/working-directory.js';
import { checkRoute, scopeAllRequests } from './next-scopes.js';

/** The function that Next calls with each error of the server. */
export type OnRequestError = (
  error: unknown,
  request: { path: string; method: string; headers: object },
  context: { routePath: string; routeType: string; renderSource?: string | undefined },
) => Promise<void>;

/** How long the answer may be held up for the report, and how long the host may be after the answer. */
const WAIT_MS = 2000;
const BACKGROUND_WAIT_MS = 25_000;

/** The digests of what `redirect`, `notFound`, `forbidden` and `unauthorized` throw. */
const NAVIGATION = /^NEXT_(?:REDIRECT|NOT_FOUND|HTTP_ERROR_FALLBACK)\b/;

/** Its `routeType` in Next 16 and in 15. */
const MIDDLEWARE = ['proxy', 'middleware'];

/**
 * Makes the `onRequestError` of `instrumentation.ts`, which reports each error of the server and waits for its delivery.
 * On the Node runtime it also runs each request in a scope of its own.
 *
 * @example
 * export const onRequestError = reportErrors(handler);
 */
export function reportErrors(handler: Handler): OnRequestError {
  check('reportErrors', 'handler', handler, aHandler);

  const onRequestError: OnRequestError = async (thrown, { path, method, headers }, route) => {
    const { routePath, routeType, renderSource } = route;
    const digest = peek(thrown, 'digest');
    // Middleware cannot navigate in this way. There it is a mistake, and Next answers 500.
    if (typeof digest === 'string' && NAVIGATION.test(digest) && !MIDDLEWARE.includes(routeType)) return;
    if (onNode && routeType === 'route') checkRoute();
    report(handler, thrown, {
      routeType,
      ...(renderSource && { renderSource }),
      ...(digest !== undefined && { digest, $tags: { digest: digest as string } }),
      $request: { method, url: path, headers },
      $route: patternOf(routePath, path),
      $trace: traceOf(headers),
      $unhandled: true,
    });

    const waitUntil = findWaitUntil();
    if (waitUntil) waitUntil(waitFor(handler, BACKGROUND_WAIT_MS));
    else await waitFor(handler, WAIT_MS);
  };

  if (onNode) {
    scopeAllRequests();
    offerToProxy(onRequestError);
  }
  return onRequestError;
}

function report(handler: Handler, thrown: unknown, context: Context): void {
  // Outside all scopes, the report would get the breadcrumbs of every request.
  const scope = escapedScope(chainOf(thrown).links) ?? currentScope() ?? createScope(undefined);
  enter(scope, () => handle(handler, asError(thrown), context));
}

/** Next sometimes names a route by its file, as in `/(shop)/orders/[id]/route`. */
function patternOf(routePath: string, path: string): string {
  const file = /\/(?:page|route)$/.exec(routePath)?.[0];
  const isFile = file !== undefined && !path.split('?')[0]?.endsWith(file);
  return (isFile ? routePath.slice(0, -file.length) : routePath).replace(/\/\([^/]*\)(?=\/|$)/g, '') || '/';
}

/** How a host lets work go on after the answer. Next's `after` looks for it in the same place. */
function findWaitUntil(): ((work: Promise<unknown>) => void) | undefined {
  return Reflect.get(globalThis, Symbol.for('@next/request-context'))?.get()?.waitUntil;
}

/**
 * Next 15 and 16 run middleware on Node, but look for its `onRequestError` only where the edge runtime keeps it.
 * They get the program's own module there, as its export may be a wrapper around ours.
 */
function offerToProxy(onRequestError: OnRequestError): void {
  const host = globalThis as { _ENTRIES?: Record<string, unknown> };
  host._ENTRIES = {
    ...host._ENTRIES,
    get middleware_instrumentation(): unknown {
      const loaded = builtin('node:module').createRequire(`${workingDirectory()}/`).cache;
      const path = Object.keys(loaded).find((path) => /[\\/]server[\\/]instrumentation\.js$/.test(path));
      if (path) return loaded[path]?.exports;
      sayChanged('Next', "a middleware's error passes by any wrapper around onRequestError");
      return { onRequestError };
    },
  };
}
