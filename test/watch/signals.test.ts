import { expect } from 'vitest';
import { occurrences } from '../support/child.js';
import { test } from './harness.js';

test.for(['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGUSR2'])(
  '%s ends the process, and is not reported as a process death',
  async (signal, { lab }) => {
    const program = await lab.running('watch(); stay();');
    expect(lab.files()).toHaveLength(1);
    expect([await program.kill(signal), lab.files()]).toMatchObject([{ signal, stderr: '' }, []]);
  },
);

const HOOKS = `installCrashHooks(
  { handle() {}, flush: () => sleep(100).then(() => print('heard') > 0) },
  { signals: ['SIGTERM'], timeoutMs: 60_000 },
)`;
const RAISE = "process.kill(process.pid, 'SIGTERM')";
const KILLED = { code: null, signal: 'SIGTERM' };

const LISTENERS = [
  ['the crash hooks', HOOKS, KILLED],
  ['a listener that exits', "process.on('SIGTERM', () => { print('heard'); process.exit(5); })", { code: 5 }],
  [
    'a listener that lets the program end',
    "process.once('SIGTERM', () => sleep(100).then(() => { print('heard'); clearInterval(timer); }))",
    { code: 0 },
  ],
  [
    'a listener that raises it again only if it is the only listener, as signal-exit does',
    `process.prependListener('SIGTERM', function last() {
      if (process.listenerCount('SIGTERM') > 1) return;
      print('heard'); process.off('SIGTERM', last); ${RAISE}; print('heard');
    })`,
    KILLED,
  ],
  [
    'a listener that shuts down and then raises it again, as NestJS does',
    `process.on('SIGTERM', async function shutDown() {
      await sleep(100); clearInterval(timer); print('heard'); process.off('SIGTERM', shutDown); ${RAISE};
    })`,
    KILLED,
  ],
];

for (const order of ['before', 'after']) {
  test.for(LISTENERS)(
    `SIGTERM has its usual effect with %s, added ${order}`,
    async ([, code, end], { lab }) => {
      const steps = order === 'before' ? [code, 'watch()'] : ['watch()', code];
      const program = await lab.running(`${steps.join(';')}; const timer = stay();`);
      const ended = await program.kill('SIGTERM');
      expect([ended, occurrences(ended.stdout, 'heard'), lab.files()]).toMatchObject([end, 1, []]);
    },
  );
}

test.for([
  ['as its last act', RAISE],
  ['after removing all listeners', `stay(); process.removeAllListeners('SIGTERM'); ${RAISE}`],
  [
    'long after removing all listeners',
    `stay(); process.removeAllListeners('SIGTERM'); await sleep(100); ${RAISE}`,
  ],
])('a program that signals itself %s ends by that signal', async ([, code], { lab }) => {
  expect([await lab.run(`watch(); ${code}`), lab.files()]).toMatchObject([KILLED, []]);
});

test.for([
  ['stays', "process.on('SIGHUP', () => print('reloaded'))"],
  ['is gone', "process.once('SIGHUP', () => setImmediate(print, 'reloaded'))"],
  [
    'is added again',
    "process.once('SIGHUP', function again() { process.once('SIGHUP', again); setImmediate(print, 'reloaded'); })",
  ],
])('a death after a signal whose listener %s is reported, with that signal', async ([, code], { lab }) => {
  const program = await lab.running(`watch(); ${code}; stay();`);
  program.child.kill('SIGHUP');
  await program.prints('reloaded');
  await program.kill();
  expect(await lab.restart()).toMatchObject([
    { context: { reason: 'unknown', process: { lastSignal: 'SIGHUP' } } },
  ]);
});

test("a `once` listener that raises the signal again ends the process, even with a 'beforeExit' listener", async ({
  lab,
}) => {
  const program = await lab.running(`
    watch();
    process.on('beforeExit', () => {});
    process.once('SIGTERM', () => sleep(50).then(() => { clearInterval(timer); ${RAISE}; }));
    const timer = stay();`);
  expect([await program.kill('SIGTERM'), lab.files()]).toMatchObject([KILLED, []]);
});

test('a signal waits while the process is stuck, and ends it when it runs again', async ({ lab }) => {
  const program = lab.start('watchStalls(); stay(); block();');
  await program.prints('has been blocked');
  program.child.kill('SIGTERM');
  lab.release();
  expect([await program.ended, lab.files()]).toMatchObject([
    { ...KILLED, reports: [{ name: 'EventLoopBlocked' }] },
    [],
  ]);
});

test('without a directory no signal listener is added, so a signal ends a stuck process at once', async ({
  lab,
}) => {
  const program = lab.start('watchStalls({ directory: undefined }); block();');
  await program.prints('has been blocked');
  expect(await program.kill('SIGTERM')).toMatchObject(KILLED);
});

test("a program's 'beforeExit' listener runs once", async ({ lab }) => {
  expect((await lab.run("watch(); process.on('beforeExit', () => print('idle'));")).stdout).toBe('idle\n');
});
