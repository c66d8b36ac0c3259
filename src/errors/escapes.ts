// How an error keeps the scope that it was thrown out of.
import { shared } from '../base/shared.js';
import { isObject } from './probe.js';
import type { Scope } from './scope.js';

/** The scope that each error escaped from, or `null` once it has escaped two unrelated ones. */
const escapes = /* @__PURE__ */ shared('escapes', () => new WeakMap<object, Scope | null>());

export function noteEscape(error: unknown, scope: Scope): void {
  if (!isObject(error)) return;
  const earlier = escapes.get(error);
  if (earlier === null || (earlier && isWithin(earlier, scope))) return;
  escapes.set(error, isWithin(scope, earlier) ? scope : null);
}

/** Everything is within `undefined`, the outside of all scopes. */
function isWithin(inner: Scope, outer: Scope | undefined): boolean {
  let scope: Scope | undefined = inner;
  while (scope && scope !== outer) scope = scope.parent;
  return scope === outer;
}

/**
 * The scope that a chain of errors escaped from. Only one within `outer` counts: any other
 * belongs to somebody else's request, in which a shared error object happened to be thrown before.
 */
export function escapeWithin(links: readonly unknown[], outer: Scope | undefined): Scope | undefined {
  let found: Scope | undefined;
  for (const link of links) {
    const scope = escapes.get(link as object);
    if (scope && isWithin(scope, found ?? outer)) found = scope;
  }
  return found;
}
