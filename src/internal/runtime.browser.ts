// Replaces runtime.ts in the `errhub/browser` build. Because these values are constants, the bundler can
// remove all Node.js code from that build.

export const isBrowserBuild: boolean = true;
export const isEdgeRuntime: boolean = false;
export const onNode: boolean = false;
export const isBrowser: boolean = true;
export const isNodeItself: boolean = false;
export const process = undefined;

/**
 * Returns a Node.js built-in module, or `undefined` in a browser. With server-side rendering, the browser
 * build can load on the server before the main build. Both builds share the store for async context, so this
 * build must create it with the real `AsyncLocalStorage`.
 *
 * The `versions` check excludes the Next.js edge runtime, where the methods of `process` throw.
 */
export function builtin(id: string): unknown {
  return globalThis.process?.versions?.node ? globalThis.process.getBuiltinModule?.(id) : undefined;
}
