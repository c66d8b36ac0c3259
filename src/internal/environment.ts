import { process } from './runtime.js';

/**
 * Returns the environment variables. The result is empty in a browser, and on Deno without the `env`
 * permission.
 */
export function environment(): Record<string, string | undefined> {
  const { Deno, process: globalProcess } = globalThis as { Deno?: DenoApi; process?: NodeJS.Process };
  // Without the `env` permission, reading a variable makes Deno prompt the user or throw an error.
  if (Deno?.permissions && Deno.permissions.querySync({ name: 'env' }).state !== 'granted') return {};
  return globalProcess?.env ?? {};
}

/**
 * Returns the value of a Node.js flag, such as `strict` for `--unhandled-rejections=strict`. As in Node, the
 * last occurrence of the flag wins, and the command line overrides `NODE_OPTIONS`.
 */
export function nodeFlag(name: string): string | undefined {
  const flags = [environment().NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-');
  return [...flags.matchAll(new RegExp(`--${name}[= ]+"?([\\w.-]+)`, 'g'))].at(-1)?.[1];
}

interface DenoApi {
  permissions?: { querySync(permission: { name: string }): { state: string } };
}

export type Variables = readonly [name: string, value: unknown][];

/**
 * The number of environment variables that errhub may read in one burst of errors. Reading `process.env`
 * takes longer than building a report, so the reads are rate limited. Each variable costs one credit.
 */
const MAX_CREDIT = 20_000;
/**
 * Reading `process.env` is slow, so it is rate limited: each variable read costs one credit. This many
 * credits are added per millisecond, which keeps the reads below 1% of the running time.
 */
const CREDIT_PER_MS = 4;
/**
 * When the rate limit has skipped this many reads of `process.env`, errhub allows a new read as soon as the
 * current synchronous code ends. The application may have set a new secret during a long loop, and the next
 * report must redact it.
 */
const LONG_LOOP_SKIPS = 256;

let variables: Variables = [];
let credit = MAX_CREDIT;
let creditedAt = 0;
let skipped = 0;

/**
 * Returns the environment variables as `[name, value]` pairs. The same array is returned until a variable
 * changes. Reads are rate limited, so the result can be out of date during a burst of errors.
 */
export function currentVariables(): Variables {
  const now = Date.now();
  credit = Math.min(MAX_CREDIT, credit + Math.abs(now - creditedAt) * CREDIT_PER_MS);
  creditedAt = now;
  if (credit > 0) {
    const all = environment();
    // `Object.entries` is slower, because it asks the operating system twice for each variable.
    const latest = Object.getOwnPropertyNames(all).map((name): Variables[number] => [name, all[name]]);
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
