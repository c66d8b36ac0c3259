import { process } from './runtime.js';

/** The environment's variables. There are none in a browser, nor in a Deno that may not read them. */
export function environment(): Record<string, string | undefined> {
  const { Deno, process: globalProcess } = globalThis as { Deno?: DenoApi; process?: NodeJS.Process };
  // Without the permission, Deno would ask the user or throw.
  if (Deno?.permissions && Deno.permissions.querySync({ name: 'env' }).state !== 'granted') return {};
  return globalProcess?.env ?? {};
}

/** The value of one of Node's flags. The last wins, and the command line comes after NODE_OPTIONS. */
export function nodeFlag(name: string): string | undefined {
  const flags = [environment().NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-');
  return [...flags.matchAll(new RegExp(`--${name}[= ]+"?([\\w.-]+)`, 'g'))].at(-1)?.[1];
}

interface DenoApi {
  permissions?: { querySync(permission: { name: string }): { state: string } };
}

export type Variables = readonly [name: string, value: unknown][];

/**
 * Reading the environment takes longer than making a report, so a storm of reports may read only so many
 * variables: a burst at first, then enough for under a hundredth of the time.
 */
const MAX_CREDIT = 20_000;
const CREDIT_PER_MS = 4;
/**
 * A synchronous loop that skips this many readings earns one for the first report after it, as a secret may have been
 * set since.
 */
const LONG_LOOP_SKIPS = 256;

let variables: Variables = [];
let credit = MAX_CREDIT;
let creditedAt = 0;
let skipped = 0;

/** The environment's variables. It is the same list for as long as they are unchanged. */
export function currentVariables(): Variables {
  const now = Date.now();
  credit = Math.min(MAX_CREDIT, credit + Math.abs(now - creditedAt) * CREDIT_PER_MS);
  creditedAt = now;
  if (credit > 0) {
    const latest = Object.entries(environment());
    credit -= latest.length;
    const isSame = ([name, value]: Variables[number], index: number): boolean =>
      variables[index]?.[0] === name && variables[index][1] === value;
    if (latest.length !== variables.length || !latest.every(isSame)) variables = latest;
  } else if (++skipped === LONG_LOOP_SKIPS) {
    void Promise.resolve().then(() => {
      skipped = 0;
      credit = Math.max(credit, variables.length * 2);
    });
  }
  return variables;
}
