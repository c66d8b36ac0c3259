// Node's API, which Bun and Deno have too. It is found at run time: a static import would fail every
// browser and edge bundle, and an export condition would send jsdom tests down the browser's path.

/** Whether this is the build of `errhub/browser`, which has no-node.ts in place of this file. */
export const isBrowserBuild: boolean = false;

/** Next's edge runtime has a `process` without versions, whose methods throw. */
const nodeProcess: NodeJS.Process | undefined = globalThis.process?.versions?.node
  ? globalThis.process
  : undefined;

/**
 * Workers and edge functions. A timer, socket or promise there belongs to one request, and stops with it.
 * Their `process`, if they have one, is an imitation.
 */
export const isEdgeRuntime: boolean = 'WebSocketPair' in globalThis || 'EdgeRuntime' in globalThis;

/** Whether there is a real process, with files, standard streams and an exit. */
export const onNode: boolean = !isEdgeRuntime && nodeProcess?.getBuiltinModule !== undefined;

/** A page has one visitor, where a server or a worker has many. */
export const isBrowser: boolean = !onNode && !isEdgeRuntime;

/** Whether the process is Node's, and not Bun's or Deno's. */
export const isNodeItself: boolean = onNode && !nodeProcess?.versions.bun && !nodeProcess?.versions.deno;

/** To be used only `onNode`. Bundlers would answer the global of this name with a polyfill or a warning. */
export const process: NodeJS.Process = nodeProcess as NodeJS.Process;

/** A module of Node's, loaded only when it is asked for. Where there is none, it gives `undefined`. */
export const builtin = ((id: string) =>
  nodeProcess?.getBuiltinModule?.(id)) as NodeJS.Process['getBuiltinModule'];
