// For a longer run: CHAOS_ROUNDS=300 CHAOS_SEED=7 npx vitest run chaos
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { run, scratch, start } from '../support/child.js';
import { mockServer, webhookSource } from '../support/mock-server.js';

const rounds = Number(process.env.CHAOS_ROUNDS ?? 8);
const seed = Number(process.env.CHAOS_SEED ?? 1);

const FAULTS = [...Array(6), { status: 503 }, { status: 500 }, { status: 429 }, 'reset', 'hang'];
const life = fc.record({
  ms: fc.integer({ min: 0, max: 300 }),
  signal: fc.constantFrom('SIGKILL', 'SIGKILL', 'SIGKILL', 'SIGTERM', 'SIGUSR2'),
});

test(`every report is delivered once handle has returned, through ${rounds} rounds of kills and faults`, {
  timeout: 140_000 + rounds * 5000,
}, async () => {
  const [spool, journal] = [scratch(), join(scratch(), 'journal')];
  writeFileSync(journal, '');
  const server = await mockServer('webhook');
  const faults = fc.sample(fc.constantFrom(...FAULTS), { seed, numRuns: 997, unbiased: true });
  server.fault = () => faults[server.arrivals.length % faults.length];

  const backend = webhookSource(server.url, { spool, retries: 1, sendTimeoutMs: 150, maxQueue: 40 });
  // The worker prints a line before it creates the backend, so that some kills happen while it resends
  // spooled reports. SIGUSR2 makes it crash.
  const worker = `import { appendFileSync } from 'node:fs';
    console.log('starting');
    const backend = ${backend};
    installCrashHooks(backend, { timeoutMs: 200, signals: ['SIGTERM'] });
    process.on('SIGUSR2', () => { throw new Error('crash'); });
    for (let i = 0; i < 150; i++) {
      const $id = crypto.randomUUID().replaceAll('-', '');
      handle(backend, new Error('e' + i), { $id, padding: 'x'.repeat(i * 50) });
      appendFileSync(${JSON.stringify(journal)}, $id + '\\n');
      if (i % 5 === 0) await new Promise((resolve) => setTimeout(resolve, 5));
    }`;

  async function live({ ms, signal }) {
    const { child, ready, ended } = start(worker);
    await ready;
    await sleep(ms);
    child.kill(signal);
    await ended;
  }
  const generations = fc.array(life, { minLength: 1, maxLength: 3 });
  for (const lives of fc.sample(generations, { seed, numRuns: rounds, unbiased: true })) {
    await Promise.all(lives.map(live));
  }
  // On a busy machine, short-lived workers send too few reports to hit many faults, so run more workers.
  while (server.arrivals.length - server.accepted.length <= rounds)
    await live({ ms: 1000, signal: 'SIGKILL' });
  server.fault = () => undefined;
  await run(webhookSource(server.url, { spool }));

  const returned = readFileSync(journal, 'utf8').match(/^[\da-f]{32}$/gm);
  const arrived = new Set(server.accepted.map(({ id }) => id));
  expect(returned.length).toBeGreaterThan(rounds);
  expect(returned.filter((id) => !arrived.has(id))).toEqual([]);
  expect(readdirSync(spool).filter((name) => /\.jsonl?$/.test(name))).toEqual([]);
});
