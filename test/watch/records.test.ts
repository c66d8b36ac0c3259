import { cpSync, mkdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { test } from './harness.js';

test.for([
  ['node:http', "import { reportErrors } from 'errhub/http'; const listener = reportErrors(handler, route);"],
  [
    'Hono',
    `import { getRequestListener } from '@hono/node-server'; import { reportErrors } from 'errhub/hono'; import { Hono } from 'hono';
    const listener = getRequestListener(new Hono().use(reportErrors(handler)).get('/', route).fetch);`,
  ],
])(
  "a stuck request's credentials appear in neither the record file nor the death report: %s",
  async ([, listener], { lab }) => {
    const program = lab.start(`import { addContext } from 'errhub'; import { createServer } from 'node:http';
    class Account { apiKey = 'kept4inObject9'; }
    function route() {
      addContext({ note: 'got b3arer7Token9 and kept4inObject9', account: new Account(), tokenSalt: 'sa1t9Value', $redact: { allow: ['tokenSalt'] } });
      addBreadcrumb('resumed s3ssion8Id42 for usr_2abc9XyZ1234 by n0ted5Token8', { token: 'n0ted5Token8' });
      block();
    }
    ${listener} watchStalls();
    const server = createServer(listener).listen(0, '127.0.0.1', () => fetch('http://127.0.0.1:' + server.address().port, {
      headers: { authorization: 'Bearer b3arer7Token9', cookie: 'sid=s3ssion8Id42; ajs_user_id=usr_2abc9XyZ1234' },
    }));`);
    await eventually(() => expect(lab.record()).toContain('resumed [redacted] for usr_2abc9XyZ1234'));
    const record = lab.record();
    await program.kill();
    expect(record).toContain('sa1t9Value');
    expect(record + JSON.stringify(await lab.restart())).not.toMatch(/b3arer7|s3ssion8|kept4in|n0ted5/);
  },
);

test('a record file is private, limited in size, and follows the redaction of every handler and scope', async ({
  lab,
}) => {
  const program = lab.start(`
    const to = compositeHandler(
      consoleHandler({ redact: ['ofConsole'] }),
      deliveryHandler({ name: 'vendor', send() {}, redact: { keys: [/ofVendor/], values: ['secret-4'] } }),
    );
    watchStalls({}, handlerWith(to, { $redact: 'ofWrapper' }));
    process.env.LATE_PASSWORD = 'secret-5-of-the-environment';
    class Card { number = 'secret-6'; toJSON() { return 'a card'; } }
    const cycle = { rows: Array(1e5).fill('x'.repeat(1e4)) };
    cycle.self = cycle;
    runWithContext({
      orderId: 7, password: 'secret-1', ofConsole: 'secret-2', ofVendor: 'secret-3', ofWrapper: 'secret-7',
      note: 'secret-4 and secret-5-of-the-environment', card: new Card(), ofScope: 'secret-8', $redact: ['ofScope'],
      $request: { url: '/pay?token=secret-9', headers: { cookie: 'secret-10' } }, cycle,
    }, () => { addBreadcrumb('paying', { ofVendor: 'secret-11' }); block(); });`);
  await program.prints('has been blocked');
  const { stderr } = await program.kill();

  const { mode, size } = statSync(join(lab.directory, lab.files()[0]));
  expect([mode & 0o777, statSync(lab.directory).mode & 0o777, size < 66 * 1024]).toEqual([
    0o600,
    0o700,
    true,
  ]);
  expect(lab.record()).toMatch(/"orderId":7.*paying/);
  expect((lab.record() + stderr).match(/secret-\d+/g)).toBeNull();
});

test('records of version 1 are read', async ({ lab }) => {
  cpSync(join(import.meta.dirname, 'record-v1'), lab.directory, { recursive: true });
  const reports = (await lab.restart()).sort((a, b) => a.id.localeCompare(b.id));
  expect(reports).toMatchObject([
    {
      id: '1'.repeat(32),
      context: {
        reason: 'blocked',
        orderId: 1042,
        apiKey: '[redacted]',
        blockedMs: 31_000,
        uptimeMs: 90_000,
      },
      request: { method: 'GET', url: '/search?q=tea' },
      user: { id: 'u1' },
      error: { stack: expect.stringContaining('at validate (file:///app/search.js:12:9)') },
    },
    { id: '2'.repeat(32), context: { reason: 'out of memory', memory: { containerLimit: 536_870_912 } } },
    {
      id: '3'.repeat(32),
      context: {
        reason: 'unknown',
        lastAliveAt: '2026-12-01T12:00:00.000Z',
        process: { pid: 7, host: 'shop-1', lastSignal: 'SIGTERM' },
      },
    },
  ]);
  expect(lab.files()).toEqual([]);
});

test('truncated and unrelated files do not prevent deaths from being reported', async ({ lab }) => {
  cpSync(join(import.meta.dirname, 'record-v1'), lab.directory, { recursive: true });
  const name = (digit, version = 1) => `errhub-watch-v${version}-${digit.repeat(32)}-0.free.jsonl`;
  const path = (...parts) => join(lab.directory, name(...parts));
  truncateSync(path('1'), 1100);
  truncateSync(path('2'), 530);
  truncateSync(path('3'), 10);
  writeFileSync(path('4'), '{"version":2}\n');
  writeFileSync(path('5', 2), readFileSync(path('1')));
  mkdirSync(path('6'));
  writeFileSync(
    path('7'),
    '{"version":1}\n{"aliveAt":1e99,"cgroup":null,"blockedMs":1,"sampled":true}\n{"error":{"errors":1}}',
  );

  const { code, reports, stderr } = await lab.run('watch();');
  expect(reports.map(({ id, context }) => id[0] + context.reason).sort()).toEqual([
    '1blocked',
    '2unknown',
    '7blocked',
  ]);
  expect([code, stderr]).toEqual([0, 'errhub: watchProcess deleted an incomplete record\n']);
  expect(lab.files().sort()).toEqual([name('4'), name('6'), name('5', 2)]);
});

test('of several processes that start together, one reports each death', async ({ lab }) => {
  const living = await lab.running('watch(); stay();');
  cpSync(join(import.meta.dirname, 'record-v1'), lab.directory, { recursive: true });
  const rivals = [1, 2, 3].map(() => lab.start("print('ready'); block(); watch();"));
  await Promise.all(rivals.map(({ prints }) => prints('ready')));
  lab.release();
  const ended = await Promise.all(rivals.map(({ ended }) => ended));
  expect(ended.flatMap(({ reports }) => reports.map(({ id }) => id[0])).sort()).toEqual(['1', '2', '3']);
  expect(lab.files()).toEqual([expect.stringContaining(`_${living.child.pid}_`)]);
});

test('a deleted record file is written again', async ({ lab }) => {
  const program = await lab.running('watch(); stay();');
  rmSync(lab.directory, { recursive: true });
  await eventually(() => expect(lab.record()).toContain('aliveAt'));
  await program.kill();
  expect(await lab.restart()).toHaveLength(1);
});

const NEVER = '() => new Promise(() => {})';

test('a death is reported again, with the same id, if the reporting process ends before delivery', async ({
  lab,
}) => {
  await lab.killOne();
  const id = /[\da-f]{32}/.exec(lab.files()[0])[0];
  await lab.run(
    `watch({}, handlerWith(deliveryHandler({ name: 'slow', send: ${NEVER} }), {})); process.exit();`,
  );
  await lab.run(`watch({}, { handle: ${NEVER} }); process.kill(process.pid, 'SIGKILL');`);
  const ids = (await lab.restart()).map((report) => report.id);
  expect([ids.length, ids.includes(id), lab.files()]).toEqual([2, true, []]);
});

test('a death that was printed or spooled is not reported again, however soon the reporting process ends', async ({
  lab,
}) => {
  await lab.killOne();
  const to = `compositeHandler(handler, deliveryHandler({ name: 'down', spool: directory, send: ${NEVER} }))`;
  const killed = await lab.run(`watch({}, ${to}); process.kill(process.pid, 'SIGKILL');`);
  const exited = await lab.run('watch(); process.exit();');
  const pids = [killed, exited].map(({ reports }) => reports.map(({ context }) => context.process.pid));
  expect(pids).toEqual([[lab.children[0].pid], [lab.children[1].pid]]);
  expect(lab.files().filter((name) => name.includes('errhub-watch'))).toEqual([]);
});

test('a death whose delivery never completes is reported only a limited number of times', async ({ lab }) => {
  const name = `errhub-watch-v1-${'3'.repeat(32)}-3.free.jsonl`;
  mkdirSync(lab.directory);
  writeFileSync(join(lab.directory, name), '{"version":1}\n');
  const code = `watch({}, compositeHandler(handler, { handle() {}, flush: ${NEVER} })); process.exit();`;
  expect([(await lab.run(code)).reports.length, lab.files().length]).toEqual([1, 1]);
  expect([(await lab.run(code)).reports.length, lab.files()]).toEqual([1, []]);
});

test("with a directory shared with the spool, a death is sent once after the vendor's outage ends", async ({
  lab,
}) => {
  const backend = (send) =>
    `deliveryHandler({ name: 'vendor', spool: directory, retries: 0, send: ${send} })`;
  await lab.killOne(backend(NEVER));
  await lab.run(`watch({}, ${backend("() => { throw new Error('down'); }")});`);
  expect(lab.files()).toEqual([expect.stringMatching(/^\.errhub-v1-/)]);
  const { reports, stderr } = await lab.run(
    `watch({}, ${backend('(report) => print(JSON.stringify(report))')});`,
  );
  expect([reports.map(({ name }) => name), stderr, lab.files()]).toEqual([['ProcessDied'], '', []]);
});

test('a death is found among many other files, without reading them all at once', async ({ lab }) => {
  mkdirSync(lab.directory);
  for (let index = 0; index < 300; index++) {
    writeFileSync(join(lab.directory, `errhub-other-${index}`), '');
    if (index % 30 > 0) continue;
    writeFileSync(
      join(lab.directory, `errhub-watch-v1-${`${index}`.padStart(32, 'a')}-0.free.jsonl`),
      '{"version":1}\n',
    );
  }
  // This clock advances on every read, so every step appears to be slow.
  const { reports, stdout } = await lab.run(`let now = 0; performance.now = () => ++now;
    const seen = new (await import('errhub')).TestHandler();
    watch({}, compositeHandler(handler, seen));
    print(seen.count < 10 ? 'later' : 'at once');`);
  expect([reports.length, stdout]).toEqual([10, expect.stringContaining('later')]);
});
