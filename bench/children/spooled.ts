// Fills a spool, or starts with a full spool and prints the longest pause of the event loop, in milliseconds.
import { setTimeout as sleep } from 'node:timers/promises';
import { close, flush, handle } from 'errhub';
import { webhookHandler } from '../../examples/webhook-backend.js';
import { errorChain, FIELDS } from '../workload.js';

const [phase, spool, url = '', count] = process.argv.slice(2);

// Node loads `fetch` and its HTTP parser on first use, which is a pause of its own.
await (await fetch(url)).text();
let longest = 0;
let last = performance.now();
setInterval(() => {
  longest = Math.max(longest, performance.now() - last);
  last = performance.now();
}, 1);

const backend = webhookHandler(url, { spool, onError: () => {} });
await sleep(10);
if (phase === 'fill') {
  for (let index = 0; index < Number(count); index++) handle(backend, errorChain(index), FIELDS);
} else if (phase === 'outage') {
  // The program goes on reporting, and flushing.
  for (let second = 0; second < 30; second++) {
    handle(backend, errorChain(second), FIELDS);
    await flush(backend, 1000);
  }
  await close(backend, 0);
  await sleep(3000);
} else await flush(backend, 600_000);

console.log(JSON.stringify(longest));
process.exit();
