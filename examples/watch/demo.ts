// Plays the orchestrator: starts service.ts, sees it hang, kills it and starts it again.
// Run it with `npx tsx examples/watch/demo.ts`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const directory = mkdtempSync(join(tmpdir(), 'errhub-example-'));

async function startService() {
  const service = spawn(process.execPath, [
    ...process.execArgv,
    join(import.meta.dirname, 'service.ts'),
    directory,
  ]);
  service.stderr.pipe(process.stdout);
  const [port] = await once(service.stdout, 'data');
  return { service, url: `http://127.0.0.1:${Number(String(port))}` };
}

console.log('The service starts, and gets a request that hangs it.');
const first = await startService();
fetch(`${first.url}/greet?name=${'a'.repeat(50)}!`).catch(() => {});
for (let said = ''; !said.includes('/greet'); ) said += await once(first.service.stderr, 'data');

console.log('\nIt gets SIGKILL, and starts again.');
first.service.kill('SIGKILL');
await once(first.service, 'close');
const second = await startService();

second.service.kill('SIGTERM');
await once(second.service, 'close');
rmSync(directory, { recursive: true });
