import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { eventually } from '../support/eventually.js';
import { onLinux, STALL_MS, test } from './harness.js';

const QUIET = { stderr: '', reports: [] };

test.for([
  ['a normal end', '', 0],
  ['process.exit', 'stay(); await sleep(200); process.exit(3)', 3],
  ['an unsettled top-level await', 'await new Promise(() => {})', 13],
  ['a reported crash', "installCrashHooks(handler); throw new Error('boom')", 1],
  ['a reported rejection', "installCrashHooks(handler); Promise.reject(new Error('boom'))", 1],
  ['a crash that the program handles', "process.on('uncaughtException', () => process.exit(4)); throw 1", 4],
])('%s is not reported as a process death', async ([, code, exitCode], { lab }) => {
  const { code: actual, stdout } = await lab.run(`watch(); print(fs.readdirSync(directory).length); ${code}`);
  expect([actual, stdout[0], lab.files()]).toEqual([exitCode, '1', []]);
});

onLinux(
  'a process that is suspended in the middle of a task has neither stalled nor died',
  async ({ lab }) => {
    const program = await lab.running(`
    watchStalls();
    await threadStarted();
    print('ready');
    process.kill(process.pid, 'SIGSTOP');
    spin(50);
    await sleep(100);`);
    const anHourLater = 'const real = Date.now; Date.now = () => real() + 3.6e6';
    await eventually(() =>
      expect(readFileSync(`/proc/${program.child.pid}/status`, 'utf8')).toContain('(stopped)'),
    );
    const [reports] = await Promise.all([lab.restart(anHourLater), sleep(2 * STALL_MS)]);
    program.child.kill('SIGCONT');
    expect([reports, await program.ended]).toMatchObject([[], QUIET]);
  },
);

test('the time for which a stalled process was suspended does not count', async ({ lab }) => {
  const program = lab.start(
    'const start = performance.now(); watchStalls(); block(); print(performance.now() - start);',
  );
  await program.prints('has been blocked');
  program.child.kill('SIGSTOP');
  await sleep(3000);
  const resumedAt = Date.now();
  program.child.kill('SIGCONT');
  await eventually(() => expect(lab.vitals().aliveAt).toBeGreaterThan(resumedAt + 500));
  lab.release();
  const { stdout, reports } = await program.ended;
  expect(reports[0].context.blockedMs).toBeLessThan(Number.parseFloat(stdout) - 2000);
});

// The test replaces `Date.now` in the child process. It does not change the machine's clock.
test('a clock change is not reported as a stall', async ({ lab }) => {
  const ended = await lab.run(`
    watchStalls();
    const real = Date.now;
    for (const shift of [3.6e6, -3.6e6]) {
      Date.now = () => real() + shift;
      await sleep(${1.5 * STALL_MS});
    }`);
  expect(ended).toMatchObject({ code: 0, ...QUIET });
});

test('an event loop that is always busy but keeps turning is not reported as a stall', async ({ lab }) => {
  const ended = await lab.run(`
    watchStalls();
    for (const end = performance.now() + ${2 * STALL_MS}; performance.now() < end; await new Promise(setImmediate)) spin(5);`);
  expect(ended).toMatchObject({ code: 0, ...QUIET });
});

onLinux('a short task that waits a long time for the CPU is not reported as a stall', async ({ lab }) => {
  const [, processor] = /Cpus_allowed_list:\s+(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  // The child is pinned to one CPU, and its main thread lowers its priority so that a busy worker starves it.
  const ended = await lab.run(
    `
    import { once } from 'node:events';
    import { setPriority } from 'node:os';
    import { Worker } from 'node:worker_threads';
    watchStalls();
    await threadStarted();
    const rival = new Worker('for (const end = Date.now() + ${3 * STALL_MS}; Date.now() < end; );', { eval: true });
    await once(rival, 'online');
    setPriority(19);
    spin(${2 * STALL_MS});
    await sleep(100);
    process.exit();`,
    { through: ['taskset', '-c', processor] },
  );
  expect(ended).toMatchObject({ code: 0, ...QUIET });
});

/**
 * Attaches a debugger to `program`. The debugger runs in a child process, because Node 20 has WebSocket only
 * behind a flag.
 */
function debug(lab, program, onPause) {
  const [url] = /ws:\/\/127\.0\.0\.1:\S+/.exec(program.output.stderr);
  const client = `
    const socket = new WebSocket('${url}');
    const send = (method) => socket.send(JSON.stringify({ id: 1, method }));
    socket.onopen = () => ['Debugger.enable', 'Runtime.runIfWaitingForDebugger'].forEach(send);
    socket.onmessage = ({ data }) => { if (JSON.parse(data).method === 'Debugger.paused') { ${onPause} } };`;
  return lab.spawn(['--experimental-websocket', '-e', client]).ended;
}

test('a process that waits for a debugger, or is paused by one, has not stalled', async ({ lab }) => {
  const program = lab.start(`
    import inspector from 'node:inspector';
    watchStalls();
    inspector.open(0, '127.0.0.1', true);
    await sleep(200);
    debugger;
    await sleep(300);`);
  await program.prints('ws://');
  await program.prints('For help');
  await sleep(2 * STALL_MS);
  await debug(
    lab,
    program,
    `setTimeout(() => { send('Debugger.resume'); socket.close(); }, ${3 * STALL_MS})`,
  );
  const { code, stderr, reports } = await program.ended;
  expect([code, reports]).toEqual([0, []]);
  expect(stderr).toContain('Debugger attached');
  expect(stderr).not.toContain('errhub');
});

test('a real stall is still reported under --inspect', async ({ lab }) => {
  const program = lab.start('watchStalls(); block();', { flags: ['--inspect=127.0.0.1:0'] });
  await program.prints('has been blocked');
  lab.release();
  expect(await program.ended).toMatchObject({
    code: 0,
    reports: [{ error: { stack: expect.stringContaining('at block') } }],
  });
});

test.runIf(process.getuid?.() === 0)(
  'a process that drops root is reported only if it is killed',
  async ({ lab }) => {
    const dropRoot = "watch(); await threadStarted(); process.setuid('nobody');";
    expect(await lab.run(`${dropRoot} await sleep(100);`)).toMatchObject({ code: 0, stderr: '' });
    expect([await lab.restart(), lab.files()]).toEqual([[], []]);

    const program = await lab.running(`${dropRoot} stay();`);
    const { aliveAt } = lab.vitals();
    await eventually(() => expect(lab.vitals().aliveAt).toBeGreaterThan(aliveAt));
    await program.kill();
    expect(await lab.restart()).toMatchObject([{ name: 'ProcessDied' }]);
  },
);
