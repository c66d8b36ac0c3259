// Wraps browser methods, such as `fetch`, so that their calls can be observed.
import { captureStack } from '../internal/engine.js';
import { safeCall } from '../internal/safe-access.js';

type Method = (...args: never[]) => unknown;
export type Undo = () => void;

/**
 * For each error that came out of a wrapped method, the stack trace of the call to that method. The error's
 * own stack trace starts in the wrapper, which is bundled with the application, so it hides who made the call.
 */
export const callSites: WeakMap<object, Error> = /* @__PURE__ */ new WeakMap();

/**
 * Replaces `owner[name]` with a wrapper that calls `around`, and returns a function that undoes this.
 * If the call fails asynchronously, `around` must pass the error to `rethrow`, which records its call site.
 * Patching is needed because browsers fire no event for calls such as `fetch` and `pushState`.
 *
 * If another library has wrapped the same method in the meantime, undoing leaves errhub's wrapper in place,
 * and the wrapper then only forwards calls to the original method.
 */
export function patch<Name extends string>(
  owner: Record<Name, Method> | undefined,
  name: Name,
  around: (call: () => unknown, args: unknown[], self: object, rethrow: (error: unknown) => never) => unknown,
): Undo {
  if (!owner?.[name]) return () => {};
  const original = owner[name];
  let isActive = true;
  function apply(_: Method, self: object, args: unknown[]): unknown {
    const call = (): unknown => Reflect.apply(original, self, args);
    const callSite = {} as Error;
    captureStack(callSite, apply);
    function rethrow(error: unknown): never {
      safeCall(() => callSites.set(error as object, callSite));
      throw error;
    }
    try {
      return isActive ? around(call, args, self, rethrow) : call();
    } catch (error) {
      return rethrow(error);
    }
  }
  const patched = new Proxy(original, { apply });
  owner[name] = patched;
  return () => {
    isActive = false;
    if (owner[name] === patched) owner[name] = original;
  };
}
