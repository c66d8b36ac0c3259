import { process } from './node.js';

/** The environment's variables. There are none in a browser, nor in a Deno that may not read them. */
export function environment(): Record<string, string | undefined> {
  const { Deno, process: host } = globalThis as { Deno?: DenoApi; process?: NodeJS.Process };
  // Without the permission, Deno would ask the user or throw.
  if (Deno?.permissions && Deno.permissions.querySync({ name: 'env' }).state !== 'granted') return {};
  return host?.env ?? {};
}

/** The value of one of Node's flags. The last wins, and the command line comes after NODE_OPTIONS. */
export function nodeFlag(name: string): string | undefined {
  const flags = [environment().NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-');
  return [...flags.matchAll(new RegExp(`--${name}[= ]+"?([\\w.-]+)`, 'g'))].at(-1)?.[1];
}

interface DenoApi {
  permissions?: { querySync(permission: { name: string }): { state: string } };
}
