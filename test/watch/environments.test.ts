import { join } from 'node:path';
import { noopHandler } from 'errhub';
import { watchProcess } from 'errhub/watch';
import { buildSync } from 'esbuild';
import { expect } from 'vitest';
import { occurrences, root } from '../support/child.js';
import { STALL_MS, test } from './harness.js';

test.for([
  [[], 'handler must be'],
  [[noopHandler, { stallMs: 0 }], 'stallMs must be'],
  [[noopHandler, { directory: '' }], 'directory must be'],
  [[noopHandler, { dir: '/tmp' }], 'unknown option dir'],
])('bad arguments are refused: %j', ([args, message]) => {
  expect(() => watchProcess(...args)).toThrow(TypeError);
  expect(() => watchProcess(...args)).toThrow(`watchProcess: ${message}`);
});

const HANGS = `
  import { runWithContext } from 'errhub';
  import { consoleHandler } from 'errhub/console';
  import { watchProcess } from 'errhub/watch';
  watchProcess(consoleHandler({ stream: process.stdout }), { directory: process.env.DIRECTORY, stallMs: ${STALL_MS} });
  runWithContext({ orderId: 7 }, () => { for (;;); });`;

async function expectExplained(lab, program) {
  await program.prints('has been blocked');
  const ended = await program.kill();
  expect(await lab.restart()).toMatchObject([{ context: { reason: 'blocked', orderId: 7 } }]);
  return ended;
}

test.for(['esm', 'cjs'])('works in a minified %s bundle with keepNames', async (format, { lab }) => {
  const outfile = join(lab.home, format === 'esm' ? 'bundle.mjs' : 'bundle.cjs');
  const stdin = { contents: HANGS, resolveDir: lab.home };
  buildSync({ stdin, outfile, format, bundle: true, minify: true, keepNames: true, platform: 'node' });
  await expectExplained(lab, lab.spawn([outfile]));
});

test("the watcher thread inherits none of the application's flags, and runs no preload again", async ({
  lab,
}) => {
  const preload = (name) => lab.write(name, `process.getBuiltinModule('fs').writeSync(1, 'preloaded\\n');`);
  const flags = [
    '--require',
    preload('a.cjs'),
    '--import',
    preload('b.mjs'),
    '--input-type=module',
    '-e',
    HANGS,
  ];
  const { stdout } = await expectExplained(
    lab,
    lab.spawn(flags, { env: { NODE_OPTIONS: `-r ${preload('c.cjs')}` } }),
  );
  expect(occurrences(stdout, 'preloaded')).toBe(3);
});

test('importing errhub does not load errhub/watch', ({ lab }) => {
  const size = (name) => {
    const stdin = { contents: `export * from '${name}'`, resolveDir: lab.home };
    const { outputFiles } = buildSync({
      stdin,
      bundle: true,
      write: false,
      treeShaking: false,
      platform: 'node',
    });
    return outputFiles[0].text.includes('EventLoopBlocked');
  };
  expect([size('errhub'), size('errhub/watch')]).toEqual([false, true]);
});

const PERMISSION = process.allowedNodeEnvironmentFlags.has('--permission')
  ? '--permission'
  : '--experimental-permission';
const restricted = (...grants) => ({ flags: [PERMISSION, '--no-warnings', `--allow-fs-read=*`, ...grants] });

test('without worker threads, watchProcess warns once and still reports a busy stall and a death', async ({
  lab,
}) => {
  const program = await lab.running(
    `watchStalls();
    for (const { user } = process.cpuUsage(); process.cpuUsage().user - user < ${STALL_MS * 1200}; ) spin(5);
    await sleep(100);
    stay();`,
    restricted('--allow-fs-write=*'),
  );
  const { reports, stderr } = await program.kill();
  expect(stderr).toMatch(/^errhub: watchProcess could not start its thread[^\n]*\n$/);
  expect([reports, await lab.restart()]).toMatchObject([
    [{ name: 'EventLoopBlocked' }],
    [{ name: 'ProcessDied' }],
  ]);
});

test('without an inspector, watchProcess warns once and reports without a stack', async ({ lab }) => {
  const program = lab.start('watchStalls(); block();', restricted('--allow-fs-write=*', '--allow-worker'));
  await program.prints('has been blocked');
  const { stderr } = await program.kill();
  expect([occurrences(stderr, 'has no inspector'), occurrences(stderr, '\n')]).toEqual([1, 2]);
  expect(await lab.restart()).toMatchObject([{ context: { reason: 'blocked' } }]);
});

test('with an unwritable directory, watchProcess warns once and still reports stalls', async ({ lab }) => {
  const program = lab.start(`watchStalls({ directory: '${lab.write('a-file', '')}/errors' }); block();`);
  await program.prints('has been blocked');
  lab.release();
  const { code, stderr, reports } = await program.ended;
  expect([code, occurrences(stderr, 'cannot write to its directory'), reports.length]).toEqual([0, 1, 1]);
});

test('in a worker thread, watchProcess warns that it does nothing', async ({ lab }) => {
  const { code, stderr } = await lab.run(`
    import { isMainThread, Worker } from 'node:worker_threads';
    if (isMainThread) new Worker(new URL(import.meta.url));
    else watch();`);
  expect([code, stderr, lab.files()]).toEqual([0, expect.stringContaining('does nothing in a worker'), []]);
});

test('the example hangs, is killed, and reports the cause at the next start', async ({ lab }) => {
  const { code, stdout } = await lab.spawn(['--import', 'tsx', join(root, 'examples/watch/demo.ts')]).ended;
  expect(code).toBe(0);
  expect(stdout).toMatch(/has been blocked.*SIGKILL.*ProcessDied.*at isValidName \(\S*service.ts:12:/s);
  expect(stdout).toMatch(/ProcessDied.*\/greet\?name=/s);
});
