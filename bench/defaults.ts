// What arrives when each vendor's SDK is used with its defaults, and when it is used through errhub.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { type Arrival, startMockServer } from '../examples/mock-server.js';
import { printTable } from './measure.js';

const VENDORS = ['sentry', 'bugsnag', 'rollbar', 'airbrake'] as const;

type Judge = (accepted: Arrival[], exitCode: number) => string | number;

const textOf = (accepted: Arrival[]): string => accepted.map(({ text }) => text).join();
const distinct = (accepted: Arrival[], pattern: RegExp): number =>
  new Set(textOf(accepted).match(pattern)).size;

const TRIALS: Record<string, [title: string, judge: Judge]> = {
  burst: ['Errors that arrive from a burst of 1,000', (accepted) => distinct(accepted, /order \d+ failed/g)],
  chain: [
    'Errors that arrive from a cause chain of 10',
    (accepted) => distinct(accepted, /step \d+ failed/g),
  ],
  secret: [
    'The password in a database URL',
    (accepted) => (textOf(accepted).includes('hunter2') ? 'sent' : 'redacted'),
  ],
  rejection: ['Exit code after an unhandled rejection', (_, exitCode) => exitCode],
};

async function outcome(
  vendor: (typeof VENDORS)[number],
  way: string,
  trial: string,
  judge: Judge,
): Promise<string | number> {
  const server = await startMockServer(vendor);
  const script = fileURLToPath(new URL('children/defaults.js', import.meta.url));
  const env = { ...process.env, no_proxy: '*' };
  const child = spawn(process.execPath, [script, vendor, way, trial, server.url], {
    env,
    stdio: 'ignore',
    timeout: 120_000,
  });
  const [exitCode] = await once(child, 'exit');
  await server.close();
  return judge(server.accepted, exitCode);
}

export async function defaults(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const [trial, [title, judge]] of Object.entries(TRIALS)) {
    const [alone, through] = [[], []] as [(string | number)[], (string | number)[]];
    for (const vendor of VENDORS) {
      alone.push(await outcome(vendor, 'sdk', trial, judge));
      through.push(await outcome(vendor, 'errhub', trial, judge));
    }
    rows.push([title, ...alone, ...new Set(through)]);
  }
  printTable(
    'SDK defaults',
    ['', 'Sentry', 'Bugsnag', 'Rollbar', 'Airbrake', 'Any of them, through errhub'],
    rows,
  );
}
