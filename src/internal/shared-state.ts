// Stores the state that is shared by all copies of errhub in one process. Several copies can be loaded at the
// same time, for example the ESM and CommonJS builds, or two installed versions.
import { lazy } from './memoize.js';

/**
 * The names of all shared values. Each value is stored on `globalThis` under `Symbol.for('errhub.<key>')`.
 * Other released versions of errhub use the same values, so use a new key if you change a value's structure.
 */
type SharedKey =
  /** A `WeakMap` from an error to the context data that `annotate` added to it. */
  | 'annotations'
  /**
   * A `WeakSet` of the arrays that `attachment().withAppend` created to hold several values for one context
   * key. It tells them apart from the application's own arrays.
   */
  | 'appended'
  /** The list of tasks that run when the process exits. */
  | 'atExit'
  /**
   * A `Set` of the errors that middleware will report once the HTTP response is known. A flush reports them
   * immediately.
   */
  | 'beforeFlush'
  /**
   * The breadcrumbs that were added outside any request or `runWithContext` call, and the state of
   * `recordRequests`.
   */
  | 'breadcrumbs'
  /** The context that `addContext` added at the top level of a browser application. */
  | 'browserContext'
  /** An `AsyncLocalStorage` that records which error handlers are in the current call chain. */
  | 'calls'
  /**
   * The state of `installCrashHooks` on Node.js: its listeners for uncaught errors, and the crash in
   * progress.
   */
  | 'crashHooks'
  /** An object `{ now }`, where `now` is true while a signal such as SIGTERM is ending the process. */
  | 'endingBySignal'
  /** A `WeakMap` from an error to the scope (the request or `runWithContext` call) that threw it. */
  | 'escapes'
  /** A `WeakMap` from a thrown object to a unique symbol, which is used to detect duplicate reports. */
  | 'marks'
  /**
   * An object `{ choices }`, where `choices` merges the `redact` options of all handlers that send or log
   * reports.
   */
  | 'namedAtSetUp'
  /** An object `{ choices }` with the merged redaction options passed to `handlerWith` and `toReport`. */
  | 'namedChoices'
  /** This key is set when `errhub/next` subscribes to incoming requests, so that it subscribes only once. */
  | 'nextScopes'
  /** The state of `installCrashHooks` in browsers and on edge runtimes. */
  | 'pageHooks'
  /** A `WeakMap` from a handler to its `Receiver`, the wrapper that catches the handler's failures. */
  | 'receivers.2'
  /** A `WeakMap` from an HTTP request to its context. Only the middleware of errhub 0.1.0 writes to it. */
  | 'requestScopes'
  /** An `AsyncLocalStorage` with the context of the current request or `runWithContext` call. */
  | 'scope'
  /** An `AsyncLocalStorage` with the listeners for the HTTP requests made while one report is being sent. */
  | 'sends'
  /** The object that manages errhub's listener for one signal. An example key is `signal.SIGTERM`. */
  | `signal.${string}`
  /** errhub's writers for stderr and stdout. */
  | 'stderr'
  | 'stdout'
  /** An object `{ stop }` with the function that stops the running `watchProcess`. */
  | 'watch';

/**
 * Returns a getter for a value that all loaded copies of errhub share. The value is created on first use, so
 * that importing errhub has no side effects.
 */
export function shared<T>(name: SharedKey, create: () => T): () => T {
  return lazy(() => {
    const key = Symbol.for(`errhub.${name}`);
    if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: create() });
    return (globalThis as Record<symbol, unknown>)[key] as T;
  });
}
