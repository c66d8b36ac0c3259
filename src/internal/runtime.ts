// Detects the runtime and provides access to the Node.js API, which Bun and Deno also implement. The API is
// looked up at run time for two reasons. A static import would break browser and edge bundles, and an export
// condition in package.json would make jsdom tests load the browser code.

/** True in the `errhub/browser` build, where runtime.browser.ts replaces this file. */
export const isBrowserBuild: boolean = false;

/**
 * The global `process` object, if it is usable. The Next.js edge runtime has a `process` whose methods throw.
 * That object has no `versions`, which is how this code excludes it.
 */
const nodeProcess: NodeJS.Process | undefined = globalThis.process?.versions?.node
  ? globalThis.process
  : undefined;

/**
 * True on Cloudflare Workers and in edge functions. On these runtimes, each timer, socket and promise belongs
 * to one request and stops when that request ends. If `process` exists there, it is only a polyfill.
 */
export const isEdgeRuntime: boolean = 'WebSocketPair' in globalThis || 'EdgeRuntime' in globalThis;

/** True on Node.js, Bun and Deno, which have a real process with files, standard streams and exit events. */
export const onNode: boolean = !isEdgeRuntime && nodeProcess?.getBuiltinModule !== undefined;

/** True in a browser. There, all errors belong to one user, while a server handles many users. */
export const isBrowser: boolean = !onNode && !isEdgeRuntime;

/** True on Node.js only. Unlike `onNode`, this is false on Bun and Deno. */
export const isNodeItself: boolean = onNode && !nodeProcess?.versions.bun && !nodeProcess?.versions.deno;

/**
 * Node's `process` object. Use it only when `onNode` is true. Import it instead of using the global, because
 * bundlers add a polyfill or print a warning when they see the global `process`.
 */
export const process: NodeJS.Process = nodeProcess as NodeJS.Process;

/** Loads a Node.js built-in module on demand. Returns `undefined` if the runtime does not provide it. */
export const builtin = ((id: string) =>
  nodeProcess?.getBuiltinModule?.(id)) as NodeJS.Process['getBuiltinModule'];
