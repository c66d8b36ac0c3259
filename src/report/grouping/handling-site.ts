// Remembers where the application reported a timeout error. A timer creates such an error, so its own stack
// trace does not show which operation timed out.
import { type Callee, captureStack } from '../../internal/engine.js';
import { isObject, safeGet } from '../../internal/safe-access.js';

const sites = /* @__PURE__ */ new WeakMap<object, string>();

/** Returns whether this is the name of an error from an `AbortSignal`, or of a library's timeout error. */
export function isTimeoutName(name: unknown): boolean {
  return name === 'TimeoutError' || name === 'AbortError';
}

/**
 * If `error` is a timeout, stores the stack trace of the code that is reporting it. `callee` is the errhub
 * function that the application called, such as `handle`.
 */
export function rememberHandlingSite(error: unknown, callee: Callee): void {
  if (!isTimeoutName(safeGet(error, 'name')) || sites.has(error as object)) return;
  const site = {} as Error;
  captureStack(site, callee);
  sites.set(error as object, String(site.stack));
}

/** Returns the stack trace of the call that first reported `error`, if `error` is a timeout. */
export function handlingSiteOf(error: unknown): string | undefined {
  return isObject(error) ? sites.get(error) : undefined;
}
