import { builtin, onNode, process } from './node.js';

let currentResource: (() => { bytesWritten?: number }) | undefined;

/**
 * Whether the present callback comes straight from a connection, which may be a pooled one. It runs in the
 * async context of whoever opened that. A stream that is only read, such as a child's output, serves nobody else.
 */
export function isConnectionCallback(): boolean {
  // Bun and Deno do not keep track of async resources.
  currentResource ??=
    onNode && !process.versions.bun && !process.versions.deno
      ? builtin('node:async_hooks').executionAsyncResource
      : () => ({});
  return Boolean(currentResource().bytesWritten);
}
