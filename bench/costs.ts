// What the middleware, the spool and the throttle cost.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { close, deliveryHandler, handle } from 'errhub';
import { inChild, interleaved, printTable, timed } from './measure.js';
import { FIELDS, threeLinks } from './workload.js';

async function middleware(): Promise<void> {
  const rows: (string | number)[][] = [];
  for (const framework of ['http', 'express', 'fastify', 'koa', 'hono']) {
    const { plain, watched } = await interleaved(5, {
      plain: () => inChild<number>('serve', framework, 'plain'),
      watched: () => inChild<number>('serve', framework, 'errhub'),
    });
    rows.push([framework, plain, watched, `${(watched / plain).toFixed(2)}×`]);
  }
  printTable('A request that succeeds', ['Framework', 'µs without', 'µs with errhub', 'Ratio'], rows);
}

async function spool(): Promise<void> {
  const error = threeLinks(5432);
  const directory = mkdtempSync(join(tmpdir(), 'errhub-bench-'));
  const trial = (spool: string | undefined) => async () => {
    const backend = deliveryHandler({ name: 'bench', spool, send: async () => {} });
    const microseconds = timed(1000, () => handle(backend, error, FIELDS))();
    await close(backend, 60_000);
    return microseconds;
  };
  const { memory, disk } = await interleaved(15, { memory: trial(undefined), disk: trial(directory) });
  rmSync(directory, { recursive: true });
  printTable('The spool', ['`handle`, µs without', 'µs with a spool'], [[memory, disk]]);
}

async function throttle(): Promise<void> {
  const rows: number[][] = [];
  for (const count of [100_000, 1_000_000]) rows.push([count, ...(await inChild<number[]>('storm', count))]);
  printTable('The throttle, with every error of a new kind', ['Errors', 's', 'Peak MiB'], rows);
}

export async function costs(): Promise<void> {
  await middleware();
  await spool();
  await throttle();
}
