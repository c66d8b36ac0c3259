// Prints the milliseconds that posts take, for one source map or for five large ones in turn.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { toReport } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { fetchRelay } from 'errhub/relay';
import { median } from '../measure.js';
import { discarding } from '../workload.js';

const [sourceMaps, name = ''] = process.argv.slice(2);
const relay = fetchRelay(consoleHandler({ stream: discarding() }), { sourceMaps, perMinute: 10_000 });

async function post(script: string, frames: number): Promise<number> {
  const lines = Array.from(
    { length: frames },
    (_, n) => `\n    at t (https://shop.example/${script}.js:1:${30 + n * 47})`,
  );
  const error = { name: 'TypeError', message: 'x', stack: `TypeError: x${lines.join('')}` };
  const request = new Request('https://shop.example/errors', {
    method: 'POST',
    body: JSON.stringify({ ...toReport('x'), error }),
  });
  const start = performance.now();
  if ((await relay(request)).status !== 202) throw new Error('the relay rejected the post');
  return performance.now() - start;
}

async function times(count: number, work: (index: number) => Promise<number>): Promise<number[]> {
  const results: number[] = [];
  while (results.length < count) results.push(await work(results.length));
  return results;
}

function heldMegabytes(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  const { heapUsed, external } = process.memoryUsage();
  return (heapUsed + external) / 1e6;
}

if (name === 'all') {
  const before = heldMegabytes();
  const round = async (): Promise<number> =>
    (await times(5, (index) => post(`large${index}`, 10))).reduce((a, b) => a + b);
  console.log(JSON.stringify([await round(), await round(), heldMegabytes() - before]));
} else {
  const first = await post(name, 10);
  console.log(
    JSON.stringify([
      first,
      median(await times(51, () => post(name, 10))),
      median(await times(51, () => post(name, 300))),
    ]),
  );
}
