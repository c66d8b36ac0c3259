// Stands in for node.ts in the build of `errhub/browser`. With these constants, all code for Node falls out of it.

export const isBrowserBuild: boolean = true;
export const isEdgeRuntime: boolean = false;
export const onNode: boolean = false;
export const isBrowser: boolean = true;
export const isNodeItself: boolean = false;
export const process = undefined;

/**
 * A server may render a page's modules first. The scopes that it then shares with this copy must be its own kind.
 * Next's edge runtime has a `process` without versions, whose methods throw.
 */
export function builtin(id: string): unknown {
  return globalThis.process?.versions?.node ? globalThis.process.getBuiltinModule?.(id) : undefined;
}
