// A scope holds the context of one request or one `runWithContext` call. It stays active across callbacks and
// `await`. An error that is thrown out of a scope keeps the context of that scope.

import { type Context, merge, mergeInto } from '../errors/context.js';
import { type AsyncStore, createAsyncStore, isPooledCallback } from '../internal/async-context.js';
import { typeChecks } from '../internal/engine.js';
import { aFunction, check } from '../internal/options.js';
import { isBrowser, isBrowserBuild } from '../internal/runtime.js';
import { isObject, safeCall } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { window } from '../internal/window.js';
import { type BreadcrumbHolder, lastBreadcrumbs } from './breadcrumbs.js';

/** Holds the context and breadcrumbs of one request or one `runWithContext` call. */
export interface Scope extends BreadcrumbHolder {
  readonly context: Context;
  readonly parent: Scope | undefined;
  readonly depth: number;
  /**
   * The number of {@link enterScope} calls for this scope that are on the call stack. While it is above 0,
   * the running code certainly belongs to this scope.
   */
  entered: number;
  /**
   * Computes extra context, such as the route, when an error is reported. Only the scope of a request has
   * this function, so it is also used to recognize such scopes.
   */
  derive?: (() => Context) | undefined;
}

/**
 * The maximum nesting depth of scopes (requests and `runWithContext` calls). A job that schedules its own
 * next run would otherwise nest forever and leak memory. At this depth, a new scope copies the data of its
 * parents and becomes a root scope.
 */
const MAX_DEPTH = 256;

const store = /* @__PURE__ */ shared('scope', createAsyncStore<Scope>);

/**
 * Runs `fn` in a new scope. `context` is added to every error that is reported inside `fn`, including in the
 * async work that `fn` starts. An error that `fn` throws or rejects with also keeps the context.
 *
 * Scopes can be nested. In a browser, a scope covers only the synchronous part of `fn`, and the errors that
 * `fn` throws or rejects with.
 *
 * @param context - The data to include in the reports.
 * @param fn - The function to run. It can be async.
 * @returns The result of `fn`.
 * @throws Whatever `fn` throws, or a `TypeError` if `fn` is not a function.
 *
 * @example
 * await runWithContext({ jobId: job.id }, () => work(job));
 */
export function runWithContext<T>(context: Context, fn: () => T): T {
  check('runWithContext', 'fn, the second argument,', fn, aFunction);
  return runInScope(createScope(context), fn);
}

/**
 * Adds context to the current scope, which is the innermost request or {@link runWithContext} call. Errors
 * that are reported later in that scope include the context. Outside any scope, the context applies
 * to all later reports in a browser, which has only one user. On a server, the function then does nothing.
 *
 * @example
 * addContext({ $user: { id: session.userId } });
 */
export function addContext(context: Context): void {
  const scope = currentScope();
  // With server-side rendering, the browser build also runs on a server, where users must not share context.
  const target =
    scope?.context ?? (isBrowser && (window.document || 'importScripts' in window) && browserContext());
  if (!target) return;
  // `$user: session?.user` after a logout must not leave the previous user in place.
  if (safeCall(() => '$user' in context)) target.$user = null;
  mergeInto(target, context);
}

/** The context that `addContext` has added outside any scope in a browser. */
export const browserContext: () => Context = /* @__PURE__ */ shared('browserContext', () => ({}));

/**
 * Creates a scope (a holder for context and breadcrumbs) inside the current one, but does not make it the
 * current scope.
 */
export function createScope(context: Context | undefined): Scope {
  const parent = trustedScope();
  if (!parent || parent.depth < MAX_DEPTH) return childOf(parent, merge(context));
  const flattened = childOf(undefined, merge(flattenScope(parent), context));
  return { ...flattened, breadcrumbs: lastBreadcrumbs(parent) };
}

function childOf(parent: Scope | undefined, context: Context): Scope {
  return { context, parent, depth: parent ? parent.depth + 1 : 0, entered: 0 };
}

/**
 * Returns the scope of the current request or `runWithContext` call. A callback from a pooled connection may
 * run in the async context of another request. In that case a temporary scope is returned, so that
 * `addContext` cannot modify the other request.
 */
export function currentScope(): Scope | undefined {
  const scope = trustedScope();
  return scope === store().getStore() ? scope : childOf(scope, {});
}

/**
 * Returns the scope from the async context. A callback from a pooled connection runs in the async context of
 * the code that opened the connection, which may be another user's request. In such a callback, every scope
 * that has a request or a user is skipped, together with the scopes inside it.
 */
function trustedScope(): Scope | undefined {
  let trusted = store().getStore();
  if (isBrowserBuild || trusted?.entered !== 0 || !isPooledCallback()) return trusted;
  for (let scope: Scope | undefined = trusted; scope; scope = scope.parent) {
    if (scope.derive || scope.context.$request || scope.context.$user) trusted = scope.parent;
  }
  return trusted;
}

/** Runs `fn` with `scope` as the current scope. */
export function enterScope<T>(scope: Scope, fn: () => T): T {
  scope.entered++;
  try {
    return store().run(scope, fn);
  } finally {
    scope.entered--;
  }
}

/** Runs `fn` in an empty scope, so that it does not inherit the caller's context or breadcrumbs. */
export function outsideScopes<T>(fn: () => T): T {
  return enterScope(childOf(undefined, {}), fn);
}

/**
 * Makes `scope` the current scope for the rest of the running callback. Use this when there is no function to
 * wrap. It works only on Node, because it needs `AsyncLocalStorage.enterWith`.
 */
export function stayInScope(scope: Scope | undefined): void {
  (store() as AsyncStore<Scope> & { enterWith(scope: Scope | undefined): void }).enterWith(scope);
}

/**
 * Runs `fn` with `scope` as the current scope. If `fn` throws or rejects, the error is associated with the
 * scope, so it still has the scope's context when it is reported outside.
 */
export function runInScope<T>(scope: Scope, fn: () => T): T {
  const rethrow = (error: unknown): never => {
    recordEscape(error, scope);
    throw error;
  };
  return enterScope(scope, () => {
    try {
      const result = fn();
      if (!typeChecks.isPromise(result)) return result;
      // Return the new promise that `catch` creates, so that an ignored rejection still triggers
      // `unhandledRejection`. Also copy the original promise's properties, such as the `child` property that
      // a promisified `execFile` sets.
      return Object.assign(result.catch(rethrow), Object.fromEntries(Object.entries(result))) as T;
    } catch (error) {
      return rethrow(error);
    }
  });
}

/**
 * Merges the context of a scope and its parent scopes into a new object. An inner scope overrides its
 * parents. If `outside` is one of these scopes, it and its parents are left out.
 */
export function flattenScope(scope: Scope | undefined, outside?: Scope): Context {
  if (!scope || scope === outside) return {};
  const context = flattenScope(scope.parent, outside);
  mergeInto(context, scope.derive?.());
  mergeInto(context, scope.context);
  return context;
}

/**
 * Maps each error to the scope (request or `runWithContext` call) that it was thrown out of. The value is
 * `null` if the same error object was thrown out of two unrelated scopes, so that neither context is used.
 */
const escapes = /* @__PURE__ */ shared('escapes', () => new WeakMap<object, Scope | null>());

function recordEscape(error: unknown, scope: Scope): void {
  if (!isObject(error)) return;
  const earlier = escapes().get(error);
  if (earlier === null || (earlier && isWithin(earlier, scope))) return;
  escapes().set(error, isWithin(scope, earlier) ? scope : null);
}

/** Returns whether `inner` is `outer` or is nested inside it. Always `true` if `outer` is `undefined`. */
function isWithin(inner: Scope, outer: Scope | undefined): boolean {
  let scope: Scope | undefined = inner;
  while (scope && scope !== outer) scope = scope.parent;
  return scope === outer;
}

/**
 * Returns the innermost scope (request or `runWithContext` call) that an error or one of its causes was
 * thrown out of. Scopes that are not inside the current scope are ignored. They belong to another request
 * that threw the same shared error object.
 */
export function escapedScope(chain: readonly unknown[]): Scope | undefined {
  const outer = trustedScope();
  let found: Scope | undefined;
  for (const entry of chain) {
    const scope = escapes().get(entry as object);
    if (scope && isWithin(scope, found ?? outer)) found = scope;
  }
  return found;
}
