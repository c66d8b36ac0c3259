// What the spool costs: for each report, and in pauses of the event loop once it is large.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { close, deliveryHandler, handle } from 'errhub';
import { startMockServer } from '../examples/mock-server.js';
import { inChild, interleaved, printTable, timed } from './measure.js';
import { errorChain, FIELDS } from './workload.js';

const COUNT = 50_000;

async function perReport(directory: string): Promise<void> {
  const error = errorChain(5432);
  const trial = (spool: string | undefined) => async () => {
    const backend = deliveryHandler({ name: 'bench', spool, send: async () => {} });
    const microseconds = timed(1000, () => handle(backend, error, FIELDS))();
    await close(backend, 60_000);
    return microseconds;
  };
  const { memory, disk } = await interleaved(15, { memory: trial(undefined), disk: trial(directory) });
  printTable('The spool', ['`handle`, µs without', 'µs with a spool'], [[memory, disk]]);
}

async function pauses(directory: string): Promise<void> {
  const server = await startMockServer('webhook');
  let isDown = true;
  let arrived = 0;
  server.fault = () => {
    server.arrivals.length = server.accepted.length = 0;
    arrived += isDown ? 0 : 1;
    return isDown ? { status: 503 } : undefined;
  };
  const inPhase = (phase: string): Promise<number> => inChild('spooled', phase, directory, server.url, COUNT);

  await inPhase('fill');
  const outage = await inPhase('outage');
  isDown = false;
  const recovery = await inPhase('drain');
  await server.close();

  printTable(
    `Starting with ${COUNT.toLocaleString('en-US')} spooled reports`,
    ['The service', 'Arrived', 'Longest pause, ms'],
    [
      ['Is down, for 30 s', 0, outage],
      ['Is up', arrived, recovery],
    ],
  );
}

export async function spool(): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'errhub-bench-'));
  await perReport(directory);
  await pauses(directory);
  rmSync(directory, { recursive: true });
}
