import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { occurrences } from '../support/child.js';
import { STALL_MS, test } from './harness.js';

const SAID = 'has been blocked';
const TRACE_ID = '4bf92f3577b34da6a3ce929d0e0e4736';

test('a stall is logged at once, and reported once with the blocking stack and scope', async ({ lab }) => {
  const program = lab.start(`
    runWithContext({ startedIn: 'set-up' }, () => watchStalls({ directory: undefined }));
    runWithContext({ orderId: 'other' }, () => sleep(50));
    await runWithContext({ orderId: 7, $request: { method: 'GET', url: '/orders?token=hunter2' } }, async () => {
      await sleep(10);
      addBreadcrumb('cart loaded');
      block();
    });
    await sleep(200);`);
  await program.prints(SAID);
  await sleep(3 * STALL_MS);
  expect(program.output.stdout).toBe('');
  lab.release();
  const { code, stderr, reports } = await program.ended;

  expect([code, occurrences(stderr, '\n'), lab.files()]).toEqual([0, 1, []]);
  expect(stderr).toMatch(
    /blocked for \d+ ms, at block \(.*main0.mjs:\d+:\d+\), during GET \/orders\?token=\[redacted\]/,
  );
  expect(reports).toMatchObject([
    {
      name: 'EventLoopBlocked',
      severity: 'warning',
      unhandled: false,
      breadcrumbs: [{ message: 'cart loaded' }],
    },
  ]);
  expect(reports[0].context).toEqual({ orderId: 7, blockedMs: expect.any(Number) });
  expect(reports[0].context.blockedMs).toBeGreaterThan(2 * STALL_MS);
  expect(reports[0].error.stack).toMatch(/at block \(.*main0.mjs/);
  expect(reports[0].error.stack).not.toMatch(/errhub\.sample|takeSample/);
});

test('each of two stalls is reported', async ({ lab }) => {
  const program = lab.start(`
    watchStalls();
    runWithContext({ turn: 1 }, block);
    fs.rmSync(RELEASE);
    await sleep(200);
    runWithContext({ turn: 2, $request: { url: '/second' } }, block);`);
  await program.prints(SAID);
  lab.release();
  await program.prints('/second');
  lab.release();
  expect((await program.ended).reports.map(({ context }) => context.turn)).toEqual([1, 2]);
});

test.for([
  ['just before process.exit', 'block(); process.exit()'],
  ['just before stop', 'block(); stop()'],
  ['a busy loop', 'while (!fs.existsSync(RELEASE)) spin(5)'],
  ['endless microtasks', 'while (!fs.existsSync(RELEASE)) await null'],
  ['with Error frozen', 'Object.freeze(Error); block()'],
])('a stall is reported: %s', async ([, code], { lab }) => {
  const program = lab.start(`const stop = watchStalls(); ${code};`);
  await program.prints(SAID);
  lab.release();
  const { reports, stderr } = await program.ended;
  expect([reports.map(({ name }) => name), occurrences(stderr, '\n')]).toEqual([['EventLoopBlocked'], 1]);
});

test('a stall in a native call is logged at once, and reported with the stack of its caller', async ({
  lab,
}) => {
  const program = lab.start(`
    import { execSync } from 'node:child_process';
    function convert() { execSync('until [ -e release ] || [ ! -e main0.mjs ]; do sleep 0.1; done'); }
    watchStalls();
    runWithContext({ jobId: 3 }, convert);
    process.exit();`);
  await program.prints('in native code');
  lab.release();
  const { reports, stderr } = await program.ended;
  expect(reports).toMatchObject([
    { context: { jobId: 3 }, error: { stack: expect.stringContaining('at convert') } },
  ]);
  expect(occurrences(stderr, '\n')).toBe(1);
});

// Node 20 and 22 crash if code that runs during a stack sample uses a regular expression.
test('a regular expression that is interrupted by a stack sample still returns the right result', async ({
  lab,
}) => {
  const program = lab.start(
    `
    import { createServer, get } from 'node:http';
    import { reportErrors } from 'errhub/http';
    const matches = () => /(a)+/g.test('aa');
    const cart = { get total() { return matches(); }, coupon: { toJSON: matches }, proxy: new Proxy({}, { ownKeys: matches }) };
    const text = 'aaaaaaaaaaaaaaaaaac ab '.repeat(20);
    function search() {
      addBreadcrumb('searching', { token: 'abc' });
      while (!fs.existsSync(RELEASE)) if (text.replace(/(?:a+)+b/g, 'X') !== text.replaceAll('ab', 'X')) process.exit(9);
      process.exit();
    }
    const server = createServer(reportErrors(handler, () => {
      watchStalls();
      runWithContext({ cart, $redact: /pin/ }, search);
    })).listen(0, '127.0.0.1', () => {
      get({ port: server.address().port, host: '127.0.0.1', path: '/search', headers: { traceparent: '00-${TRACE_ID}-00f067aa0ba902b7-01' } });
    });`,
    { flags: ['--enable-source-maps'] },
  );
  await program.prints('during GET /search');
  lab.release();
  expect(await program.ended).toMatchObject({
    code: 0,
    reports: [
      {
        context: { cart: { total: true } },
        trace: { traceId: TRACE_ID },
        error: { stack: expect.stringContaining('at search') },
      },
    ],
  });
});

test('a second call replaces the first, and stop leaves nothing behind', async ({ lab }) => {
  const program = lab.start(`
    const listeners = () => process.eventNames().map((name) => [String(name), process.listenerCount(name)]).sort().join();
    process.stdout;
    const before = listeners();
    watchStalls({}, handlerWith(handler, { call: 1 }));
    const stop = watchStalls({}, handlerWith(handler, { call: 2 }));
    block();
    stop();
    await sleep(50);
    spin(${2 * STALL_MS});
    print([listeners() === before, fs.readdirSync(directory).length].join());`);
  await program.prints(SAID);
  lab.release();
  const { reports, stdout, stderr } = await program.ended;
  expect([reports.map(({ context }) => context.call), occurrences(stderr, SAID)]).toEqual([[2], 1]);
  expect(stdout).toContain('true,0');
});

test('stalls in one slow function form one group, wherever in it the stack samples are taken', async ({
  lab,
}) => {
  const program = lab.start(`
    const helpers = [() => block(), function sort() { block(); }];
    function price(round) {
      if (round < 2) return helpers[round]();
      while (!fs.existsSync(RELEASE)) [3, 2, 1].map(String);
    }
    function render() { block(); }
    watchStalls();
    for (const round of [0, 1, 2, 3]) {
      const run = () => setTimeout(() => (round < 3 ? price(round) : render()));
      runWithContext({ $request: { url: '/round-' + round } }, run);
      while (!fs.existsSync(RELEASE)) await sleep(10);
      fs.rmSync(RELEASE);
      await sleep(200);
    }`);
  for (const round of [0, 1, 2, 3]) {
    await program.prints(`during /round-${round}`);
    lab.release();
  }
  const groups = (await program.ended).reports.map(({ group }) => group);
  expect(groups.map((group) => groups.indexOf(group))).toEqual([0, 0, 0, 3]);
});
