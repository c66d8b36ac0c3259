// Scopes: context that follows a call through its callbacks and awaits, and leaves with the errors that it throws.

import { type Context, merge, mergeInto } from '../errors/context.js';
import { type AsyncStore, createAsyncStore, isPooledCallback } from '../internal/async-context.js';
import { typeChecks } from '../internal/engine.js';
import { aFunction, check } from '../internal/options.js';
import { isObject } from '../internal/safe-access.js';
import { shared } from '../internal/shared-state.js';
import { type BreadcrumbHolder, lastBreadcrumbs } from './breadcrumbs.js';

/** The context of one `runWithContext` call, or of one request. */
export interface Scope extends BreadcrumbHolder {
  readonly context: Context;
  readonly parent: Scope | undefined;
  readonly depth: number;
  /** How many calls of {@link enterScope} for it are on the stack. While there is one, the running code is surely its own. */
  entered: number;
  /** Of a request: context that is worked out only when an error needs it. */
  derive?: (() => Context) | undefined;
}

/** A job that starts its own successor nests for ever. At this depth its ancestors are folded into it. */
const MAX_DEPTH = 256;

const store = /* @__PURE__ */ shared('scope', createAsyncStore<Scope>);

/**
 * Gives `context` to every error that is handled in `fn`, in all that it starts, or after escaping it.
 *
 * @example
 * await runWithContext({ jobId: job.id }, () => work(job));
 */
export function runWithContext<T>(context: Context, fn: () => T): T {
  check('runWithContext', 'fn, the second argument,', fn, aFunction);
  return runInScope(createScope(context), fn);
}

/**
 * Adds to the innermost scope. Outside any scope it does nothing.
 *
 * @example
 * addContext({ $user: { id: session.userId } });
 */
export function addContext(context: Context): void {
  const scope = currentScope();
  if (scope) mergeInto(scope.context, context);
}

/** A new scope inside the current one. */
export function createScope(context: Context | undefined): Scope {
  const parent = trustedScope();
  if (!parent || parent.depth < MAX_DEPTH) return childOf(parent, merge(context));
  return {
    ...childOf(undefined, merge(flattenScope(parent), context)),
    breadcrumbs: lastBreadcrumbs(parent),
  };
}

function childOf(parent: Scope | undefined, context: Context): Scope {
  return { context, parent, depth: parent ? parent.depth + 1 : 0, entered: 0 };
}

/**
 * The innermost scope. In a pooled connection's callback it is a throwaway one, so that `addContext` reaches no other
 * request.
 */
export function currentScope(): Scope | undefined {
  const scope = trustedScope();
  return scope === store().getStore() ? scope : childOf(scope, {});
}

/** The async context's scope, without any request or user that it may only have from a pooled connection. */
function trustedScope(): Scope | undefined {
  let trusted = store().getStore();
  if (trusted?.entered !== 0 || !isPooledCallback()) return trusted;
  for (let scope: Scope | undefined = trusted; scope; scope = scope.parent) {
    if (scope.derive || scope.context.$request || scope.context.$user) trusted = scope.parent;
  }
  return trusted;
}

/** Runs `fn` in a scope. */
export function enterScope<T>(scope: Scope, fn: () => T): T {
  scope.entered++;
  try {
    return store().run(scope, fn);
  } finally {
    scope.entered--;
  }
}

/** Runs `fn` with no context and no breadcrumbs. */
export function outsideScopes<T>(fn: () => T): T {
  return enterScope(childOf(undefined, {}), fn);
}

/** Stays in a scope for the rest of the present callback, where there is no function to wrap. Only on Node. */
export function stayInScope(scope: Scope | undefined): void {
  (store() as AsyncStore<Scope> & { enterWith(scope: Scope | undefined): void }).enterWith(scope);
}

/** {@link enterScope}, and an error that `fn` throws or rejects with takes the scope along. */
export function runInScope<T>(scope: Scope, fn: () => T): T {
  const rethrow = (error: unknown): never => {
    recordEscape(error, scope);
    throw error;
  };
  return enterScope(scope, () => {
    try {
      const result = fn();
      if (!typeChecks.isPromise(result)) return result;
      // The caller gets a derived promise, so a rejection that it ignores is still an unhandled one.
      // Its properties come along, such as the `child` of a promisified `execFile`.
      return Object.assign(result.catch(rethrow), Object.fromEntries(Object.entries(result))) as T;
    } catch (error) {
      return rethrow(error);
    }
  });
}

/** A new context with all that a scope and its ancestors hold, leaving out `outside` and its ancestors. */
export function flattenScope(scope: Scope | undefined, outside?: Scope): Context {
  if (!scope || scope === outside) return {};
  const context = flattenScope(scope.parent, outside);
  mergeInto(context, scope.derive?.());
  mergeInto(context, scope.context);
  return context;
}

/** The scope that each error escaped from, or `null` once it has escaped two unrelated ones. */
const escapes = /* @__PURE__ */ shared('escapes', () => new WeakMap<object, Scope | null>());

function recordEscape(error: unknown, scope: Scope): void {
  if (!isObject(error)) return;
  const earlier = escapes().get(error);
  if (earlier === null || (earlier && isWithin(earlier, scope))) return;
  escapes().set(error, isWithin(scope, earlier) ? scope : null);
}

/** Everything is within `undefined`, the outside of all scopes. */
function isWithin(inner: Scope, outer: Scope | undefined): boolean {
  let scope: Scope | undefined = inner;
  while (scope && scope !== outer) scope = scope.parent;
  return scope === outer;
}

/**
 * The scope that a chain of errors escaped from. Only one within the current scope counts: any other
 * belongs to somebody else's request, in which a shared error object happened to be thrown before.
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
