// Prints what an idle process uses, or how many requests a second a busy server answers.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { type AddressInfo, connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { noopHandler } from 'errhub';
import type { IdleUse } from '../watch.js';

const [load, way] = process.argv.slice(2);
const directory = mkdtempSync(join(tmpdir(), 'errhub-bench-'));
if (way === 'watched') (await import('errhub/watch')).watchProcess(noopHandler, { directory });

async function idle(): Promise<IdleUse> {
  await sleep(1000);
  const rss = process.memoryUsage.rss();
  // V8 compacts each new heap once, after some seconds of rest.
  await sleep(24_000);
  const [start, before] = [performance.now(), process.cpuUsage()];
  await sleep(20_000);
  const { user, system } = process.cpuUsage(before);
  return {
    cpuPercent: (user + system) / 10 / (performance.now() - start),
    rss: Math.max(rss, process.memoryUsage.rss()),
  };
}

/** The clients are bare sockets in this process, so that they add little and the event loop never rests. */
async function busy(): Promise<number> {
  const server = createServer((_, response) => response.end('fine')).listen(0, '127.0.0.1');
  await once(server, 'listening');
  let answered = 0;
  for (let count = 0; count < 10; count++) {
    const socket = connect((server.address() as AddressInfo).port, '127.0.0.1');
    const send = (): unknown => socket.write('GET / HTTP/1.1\r\nHost: shop\r\n\r\n');
    socket.on('connect', send).on('data', () => {
      answered++;
      send();
    });
  }
  await sleep(700);
  const [start, before] = [performance.now(), answered];
  await sleep(2000);
  return ((answered - before) * 1000) / (performance.now() - start);
}

console.log(JSON.stringify(await (load === 'idle' ? idle() : busy())));
rmSync(directory, { recursive: true });
process.exit();
