import { totalmem } from 'node:os';
import { expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { test } from './harness.js';

/** A command prefix that disables core dumps. */
const NO_CORE = ['sh', '-c', 'ulimit -c 0; exec "$@"', 'sh'];

test('a killed process is reported once, with its last metrics and an unknown reason', async ({ lab }) => {
  const before = Date.now();
  const program = await lab.running('watch(); stay();');
  await program.kill();
  const reports = await lab.restart();

  expect(reports).toMatchObject([{ name: 'ProcessDied', severity: 'fatal', unhandled: true }]);
  const { reason, lastAliveAt, uptimeMs, memory, process } = reports[0].context;
  expect([reason, process.pid]).toEqual(['unknown', program.child.pid]);
  expect(Date.parse(lastAliveAt)).toBeGreaterThan(before);
  expect(uptimeMs).toBeGreaterThan(0);
  expect([memory.heapUsed > 1e6, memory.rss > memory.heapUsed, memory.heapLimit > memory.heapUsed]).toEqual([
    true,
    true,
    true,
  ]);
  expect(reports[0].error.stack).not.toContain(' at ');
  expect([await lab.restart(), lab.files()]).toEqual([[], []]);
});

test.for([
  ['a segmentation fault', "process.kill(process.pid, 'SIGSEGV'); stay()", 'unknown reason'],
  ['an abort', 'process.abort()', 'unknown reason'],
  ['a crash without hooks', "throw new Error('boom')", 'uncaught exception'],
])('%s is reported as a process death', async ([, code, words], { lab }) => {
  await lab.run(`watch(); ${code}`, { through: NO_CORE });
  expect(await lab.restart()).toMatchObject([
    { message: expect.stringContaining(words), context: { reason: 'unknown' } },
  ]);
});

test("a process killed while stuck is reported with its own stack and scope, not the reporting process's", async ({
  lab,
}) => {
  const program = lab.start(`
    import { Hono } from 'hono';
    import { reportErrors } from 'errhub/hono';
    function validate() {
      addBreadcrumb('validating');
      /^(a+)+$/.test('a'.repeat(60) + '!');
    }
    const app = new Hono().use(reportErrors(handler));
    app.get('/search/:word', () => runWithContext({ orderId: 7, $user: { id: 'u1' } }, validate));
    const request = new Request('http://shop/search/tea');
    watchStalls();
    app.fetch(request);`);
  await program.prints('has been blocked');
  program.child.kill('SIGTERM');
  await program.kill();
  const { reports } = await lab.run(`
    addBreadcrumb('of the reporter');
    runWithContext({ of: 'the reporter', $tags: { of: 'the reporter' } }, () => watch());`);

  expect(reports).toMatchObject([
    {
      name: 'ProcessDied',
      severity: 'fatal',
      context: { reason: 'blocked', orderId: 7, blockedMs: expect.any(Number) },
      user: { id: 'u1' },
      request: { method: 'GET', url: 'http://shop/search/tea', route: '/search/:word' },
      breadcrumbs: [{ message: 'validating' }],
    },
  ]);
  expect(reports[0].error.stack).toMatch(
    /^ProcessDied: .*\n +at RegExp.test.*\n +at validate \(.*main0.mjs:\d+/,
  );
  expect(JSON.stringify(reports)).not.toContain('the reporter');
});

test('a death without a scope does not get the scope of the process that reports it', async ({ lab }) => {
  await lab.killOne();
  const { reports } = await lab.run(`
    addBreadcrumb('of the reporter');
    runWithContext({ $user: { id: 'the reporter' } }, () => watch({}, compositeHandler(handlerWith(handler, { service: 'shop' }))));`);
  expect(reports).toMatchObject([{ context: { service: 'shop' } }]);
  expect(JSON.stringify(reports)).not.toContain('the reporter');
});

test('a stall that has ended is not blamed for a later death', async ({ lab }) => {
  const program = lab.start('watchStalls(); runWithContext({ orderId: 7 }, block); stay();');
  await program.prints('has been blocked');
  lab.release();
  await program.prints('EventLoopBlocked');
  await eventually(() => expect(lab.record()).not.toMatch(/orderId|blockedMs/));
  await program.kill();
  const [{ context }] = await lab.restart();
  expect([context.reason, context.orderId, context.blockedMs]).toEqual(['unknown', undefined, undefined]);
});

const SMALL_HEAP = { flags: ['--max-old-space-size=100'], through: NO_CORE };
// `kept` is a global, because V8 may collect a module's variable that no function refers to.
const WATCHED = 'watch(); await threadStarted(); globalThis.kept = [];';

test('a slow leak is reported as out of memory', async ({ lab }) => {
  const { stderr } = await lab.run(
    `${WATCHED} setInterval(() => kept.push(new Array(50_000).fill(0)), 10);`,
    SMALL_HEAP,
  );
  expect(stderr).toContain('heap out of memory');
  expect(await lab.restart()).toMatchObject([
    { context: { reason: 'out of memory', memory: { heapLimit: 100 * 2 ** 20 } } },
  ]);
});

test.runIf(process.allowedNodeEnvironmentFlags.has('--max-old-space-size-percentage'))(
  'a slow leak is reported as out of memory when the heap limit is a percentage',
  async ({ lab }) => {
    const percentage = (100 * 100 * 2 ** 20) / Math.min(totalmem(), process.constrainedMemory() || Infinity);
    await lab.run(`${WATCHED} setInterval(() => kept.push(new Array(50_000).fill(0)), 10);`, {
      ...SMALL_HEAP,
      flags: [`--max-old-space-size-percentage=${percentage.toFixed(4)}`],
    });
    expect(await lab.restart()).toMatchObject([{ context: { reason: 'out of memory' } }]);
  },
);

test('a process that shares the directory reports a death without a restart', async ({ lab }) => {
  const survivor = await lab.running('watch(); stay();');
  await lab.killOne();
  await survivor.prints('ProcessDied');
  expect([(await survivor.kill('SIGTERM')).reports.length, lab.files()]).toEqual([1, []]);
});

test('a runaway loop is reported as out of memory, with its stack and scope', async ({ lab }) => {
  const { stderr } = await lab.run(
    `${WATCHED} runWithContext({ jobId: 3 }, function collect() { for (let id = 0; ; id++) kept.push({ id, name: 'row ' + id }); });`,
    SMALL_HEAP,
  );
  expect(stderr).toContain('heap out of memory');
  expect(await lab.restart()).toMatchObject([
    {
      context: { reason: 'out of memory', jobId: 3 },
      error: { stack: expect.stringContaining('at collect') },
    },
  ]);
});

test('a heap that is more than half full, plus large buffers, is not reported as out of memory', async ({
  lab,
}) => {
  const program = await lab.running(
    `${WATCHED}
    kept.push(Buffer.alloc(120e6, 1));
    while (kept.length < 140) kept.push(new Array(50_000).fill(0));
    stay();`,
    SMALL_HEAP,
  );
  await eventually(() => expect(lab.vitals().heapUsed).toBeGreaterThan(50e6));
  await program.kill();
  const [{ context }] = await lab.restart();
  expect([context.reason, context.memory.heapUsed > 50e6]).toEqual(['unknown', true]);
});
