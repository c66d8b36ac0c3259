import { expect, test } from 'vitest';
import { send } from '../handlers/send.js';
import { expectedStats } from '../support/reports.js';

test('Sentry receives all of a burst of 10,000, once each', { timeout: 400_000 }, async () => {
  const { payloads, stats } = await send(
    'sentry',
    'credentials',
    "for (let i = 0; i < 10_000; i++) handle(backend, new Error('e'));",
    { timeoutMs: 360_000 },
  );
  expect([stats, payloads.length, new Set(payloads.map(({ event_id }) => event_id)).size]).toEqual([
    expectedStats({ delivered: 10_000 }),
    10_000,
    10_000,
  ]);
});
