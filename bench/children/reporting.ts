// Makes a given number of reports, for counting instructions. It uses only exports that every release has.
import { handle } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { discarding, errorChain, FIELDS } from '../workload.js';

const [workload, count] = process.argv.slice(2);
const handler = consoleHandler({ stream: discarding() });
const prebuilt = errorChain(5432);

// Some caches expire with time, so a real clock would make the count depend on the machine's speed.
let index = 0;
Date.now = () => 1_800_000_000_000 + Math.floor(index / 25);

for (; index < Number(count); index++) {
  handle(handler, workload === 'fresh' ? errorChain(index) : prebuilt, FIELDS);
}
