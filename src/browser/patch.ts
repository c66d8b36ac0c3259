// Wraps browser methods, such as `fetch`, so that their calls can be observed.
import { safeCall } from '../internal/safe-access.js';

type Method = (...args: never[]) => unknown;
export type Undo = () => void;

/**
 * The errors that came out of a wrapped method. Their stack traces start with `PATCH_FRAMES` frames of the
 * wrapper. The wrapper is bundled with the application, so those frames say nothing about who made the call.
 */
export const errorsOfPatchedCalls: WeakSet<object> = /* @__PURE__ */ new WeakSet();
export const PATCH_FRAMES = 3;

/**
 * Replaces `owner[name]` with a wrapper that calls `around`, and returns a function that undoes this.
 * Patching is needed because browsers fire no event for calls such as `fetch` and `pushState`.
 *
 * If another library has wrapped the same method in the meantime, undoing leaves errhub's wrapper in place,
 * and the wrapper then only forwards calls to the original method.
 */
export function patch<Name extends string>(
  owner: Record<Name, Method> | undefined,
  name: Name,
  around: (call: () => unknown, args: unknown[], self: object) => unknown,
): Undo {
  if (!owner?.[name]) return () => {};
  const original = owner[name];
  let isActive = true;
  const patched = new Proxy(original, {
    apply(_, self, args) {
      const call = (): unknown => Reflect.apply(original, self, args);
      try {
        return isActive ? around(call, args, self) : call();
      } catch (error) {
        safeCall(() => errorsOfPatchedCalls.add(error as object));
        throw error;
      }
    },
  });
  owner[name] = patched;
  return () => {
    isActive = false;
    if (owner[name] === patched) owner[name] = original;
  };
}
