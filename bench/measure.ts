import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** Returns one measurement each time it is called. */
export type Trial = () => number | Promise<number>;

export function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1] ?? Number.NaN;
}

/** Returns the median of each trial. Trials alternate, so that load affects all equally. The first round is a warm-up. */
export async function interleaved<Name extends string>(
  rounds: number,
  trials: Record<Name, Trial>,
): Promise<Record<Name, number>> {
  const samples = Object.entries<Trial>(trials).map(([name, trial]) => ({
    name,
    trial,
    values: [] as number[],
  }));
  for (let round = 0; round <= rounds; round++) {
    for (const { trial, values } of round % 2 ? samples : samples.toReversed()) {
      values.push(await trial());
      await nextTurn();
    }
  }
  return Object.fromEntries(samples.map(({ name, values }) => [name, median(values.slice(1))])) as Record<
    Name,
    number
  >;
}

/** Microseconds for one call of `work`, over `count` calls. */
export function timed(count: number, work: (index: number) => unknown): () => number {
  return () => {
    const start = performance.now();
    for (let index = 0; index < count; index++) work(index);
    return ((performance.now() - start) * 1000) / count;
  };
}

/** This process's peak memory. On Linux, `maxRSS` starts at what the parent had, so it is not used there. */
export function peakMiB(): number {
  const status = process.platform === 'linux' ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s+(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) / 1024;
}

/** Runs one of the scripts in children/ in a fresh process, and returns the JSON that it prints. */
export async function inChild<T>(name: string, ...args: (string | number)[]): Promise<T> {
  const file = fileURLToPath(new URL(`children/${name}.js`, import.meta.url));
  const env = { ...process.env, no_proxy: '*' };
  const { stdout } = await promisify(execFile)(process.execPath, [file, ...args.map(String)], {
    env,
    timeout: 900_000,
  });
  return JSON.parse(stdout);
}

export function printTable(title: string, header: string[], rows: (string | number)[][]): void {
  const cell = (value: string | number): string =>
    typeof value === 'string'
      ? value
      : value.toLocaleString('en-US', { maximumSignificantDigits: Number.isInteger(value) ? 21 : 3 });
  const lines = [header, header.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`);
  console.log(`\n## ${title}\n\n${lines.join('\n')}`);
}
