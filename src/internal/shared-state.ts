// State that all loaded copies of errhub have in common, such as its ESM and CommonJS builds or two installed versions.
import { lazy } from './memoize.js';

/**
 * Every piece of shared state. Each is stored on `globalThis` under `Symbol.for('errhub.<key>')`.
 * Released versions read and write the same values, so a value whose shape changes needs a new key.
 */
type SharedKey =
  /** `WeakMap` from an error to the context that `annotate` added to it. */
  | 'annotations'
  /** `WeakSet` of the arrays that `Attachment.withAppend` created. */
  | 'appended'
  /** The tasks that run when the process exits. */
  | 'atExit'
  /** `Set` of the reports that have been deferred, and that a flush must send first. */
  | 'beforeFlush'
  /** The breadcrumbs that were added outside all scopes, and the state of `recordRequests`. */
  | 'breadcrumbs'
  /** `AsyncLocalStorage` with the handler calls that led to the running code. */
  | 'calls'
  /** The installed crash hooks and the crash in progress, on Node. */
  | 'crashHooks'
  /** `{ now }`: whether a signal is ending the process. */
  | 'endingBySignal'
  /** `WeakMap` from an error to the scope that it was thrown out of. */
  | 'escapes'
  /** `WeakMap` from a thrown object to the symbol that identifies it. */
  | 'marks'
  /** `{ choices }`: the `redact` options of all backends. */
  | 'namedAtSetUp'
  /** `{ choices }`: the redaction options given to `handlerWith` and `toReport`. */
  | 'namedChoices'
  /** Exists once `errhub/next` has subscribed to incoming requests. */
  | 'nextScopes'
  /** The installed crash hooks, in browsers and on edge runtimes. */
  | 'pageHooks'
  /** `WeakMap` from a handler to its `Receiver`. */
  | 'receivers.2'
  /** `WeakMap` from a request to its scope. Only the middleware of 0.1.0 writes to it. */
  | 'requestScopes'
  /** `AsyncLocalStorage` with the current scope. */
  | 'scope'
  /** `AsyncLocalStorage` with the listeners for the HTTP requests of the current `send`. */
  | 'sends'
  /** errhub's listener for one signal. */
  | `signal.${string}`
  /** The writers for file descriptors 2 and 1. */
  | 'stderr'
  | 'stdout'
  /** `{ stop }`: stops the running `watchProcess`. */
  | 'watch';

/** Returns a getter for shared state. The state is created at first use, so that importing errhub has no side effects. */
export function shared<T>(name: SharedKey, create: () => T): () => T {
  return lazy(() => {
    const key = Symbol.for(`errhub.${name}`);
    if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
    return (globalThis as Record<symbol, unknown>)[key] as T;
  });
}
