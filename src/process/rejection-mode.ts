import { environment } from '../platform/environment.js';
import { process } from '../platform/node.js';

/** Node's `--unhandled-rejections` mode. The last flag wins, and the command line comes after NODE_OPTIONS. */
export function rejectionMode(): string {
  const flags = [environment().NODE_OPTIONS, ...process.execArgv].join(' ');
  return [...flags.matchAll(/--unhandled[-_]rejections[= ]+"?([\w-]+)/g)].at(-1)?.[1] ?? 'throw';
}
