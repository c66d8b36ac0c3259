import { readFile } from 'node:fs/promises';
import { flush, handle, installCrashHooks } from 'errhub';
import { handler } from './handler.js';

async function main(file = 'prices.json'): Promise<void> {
  console.log(await readFile(file, 'utf8'));
}

installCrashHooks(handler);
try {
  await main(process.argv[2]);
} catch (error) {
  handle(handler, error, { command: 'prices' });
  process.exitCode = 1;
}
// `process.exit` does not wait for reports, so flush before you call it.
await flush(handler);
