// Typical programs for the parity tests in programs.test.ts. To add one, add an entry to `PROGRAMS`.
//
// `code` is an ES module. In it, `report(error)` passes an error to errhub, or does nothing in the run
// without errhub.
// `shell` is the command line, in which NODE stands for the program. `drive` interacts with the program once
// it has printed "ready".
// `reports` is the number of reports that must reach the vendor. `differs` has a key of `DIFFERENCES`, and
// the result that is expected with errhub.

const signal = (name) => (program) => program.kill(name);

const SERVER = `import { createServer } from 'node:http';
  const server = createServer(async (request, response) => {
    if (request.url === '/slow') { print('slow'); await sleep(300); }
    if (request.url === '/fail') { report(new Error('failed')); response.statusCode = 500; }
    response.end(request.url);
  }).listen(process.env.PORT, '127.0.0.1', () => print('ready'));`;

const REPORT_20 =
  "for (let i = 0; i < 20; i++) report(Object.assign(new Error('x'), { name: 'Fault' + i }));";
const LARGE_REPORT = "report(Object.assign(new Error('x'.repeat(5000)), { more: 'y'.repeat(8000) }));";
const LONG_LINES = (method) =>
  `for (let i = 0; i < 150; i++) { console.${method}(i + 'a'.repeat(9000)); ${LARGE_REPORT} if (i % 5 === 0) await sleep(5); }`;
const SLOW_READER = `"$0" -e "process.stdin.on('data', (chunk) => { require('fs').writeFileSync(1, chunk); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 15); })" >> out; cat out`;
const MODES = `const modes = () => [1, 2].map((fd) => /flags:\\s+(\\d+)/.exec(fs.readFileSync('/proc/self/fdinfo/' + fd, 'utf8'))[1]).join();`;

/** The behaviour that errhub changes on purpose. docs/crashes.md must contain each of these sentences. */
export const DIFFERENCES = {
  exitCode: 'A crash always ends with `exitCode`',
  survivor: 'A listener does not keep a crashed process alive',
  stuck: 'A stuck process does not end on a signal',
  counted: "errhub's listeners can be counted",
};

export const PROGRAMS = {
  'a script that prints and ends': {
    code: "print('a'); report(new Error('x')); console.error('b');",
    reports: 1,
  },
  'a script that sets its exit code': { code: "report(new Error('x')); process.exitCode = 3;", reports: 1 },
  'a script that exits at once': { code: "report(new Error('x')); print('bye'); process.exit(4);" },
  "a script with 'beforeExit' and 'exit' listeners": {
    code: `process.on('beforeExit', () => print('idle')).on('exit', (code) => print('exit ' + code));
      report(new Error('x')); await sleep(20); print('done');`,
    reports: 1,
  },
  'a script whose top-level await never settles': {
    code: "print('a'); await new Promise(() => {});",
    stderr: false,
  },
  'a script that throws': {
    code: "process.on('exit', (code) => print('exit ' + code)); setTimeout(() => { throw new Error('x'); });",
    reports: 1,
    stderr: false,
  },
  'a script that rejects': { code: "print('a'); Promise.reject(new Error('x'));", reports: 1, stderr: false },
  'a script that changes its directory': {
    code: "process.chdir('/'); report(new Error('x')); print(process.cwd());",
    reports: 1,
  },
  'a script that leaks descriptors': {
    shell: 'ulimit -n 100; NODE',
    code: "await sleep(500); setTimeout(() => { for (;;) fs.openSync('/dev/null'); });",
    reports: 1,
    stderr: false,
  },
  'a filter from stdin to stdout': {
    shell: 'seq 2000 | NODE | cksum',
    code: `for await (const line of (await import('node:readline')).createInterface({ input: process.stdin })) {
      if (line % 500 === 0) report(new Error('odd line')); console.log(line * 2); }`,
    reports: 4,
  },
  'a tool that is piped into head': {
    shell: 'set -o pipefail; NODE | head -1',
    code: "setInterval(() => process.stdout.write('line\\n'), 1);",
    reports: 1,
    stderr: false,
  },
  'a tool that ignores EPIPE': {
    shell: 'set -o pipefail; NODE | head -1',
    code: "process.stdout.on('error', () => process.exit(0)); setInterval(() => process.stdout.write('line\\n'), 1);",
  },
  'long lines on a stderr that is read slowly': {
    shell: `NODE 2>&1 >/dev/null | ${SLOW_READER}`,
    code: LONG_LINES('error'),
    reports: 11,
  },
  'long lines on a stdout that shares a slow pipe with stderr': {
    shell: `NODE 2>&1 | ${SLOW_READER}`,
    code: LONG_LINES('log'),
    reports: 11,
  },
  'a tool that makes stderr blocking, as yargs does': {
    shell: 'NODE 2>&1 | (sleep 2; cat)',
    code: `process.stderr._handle.setBlocking(true); report(new Error('x'));
      for (let i = 0; i < 5000; i++) console.error(i + 'a'.repeat(100));
      process.exit();`,
  },
  'a last line behind a burst of reports': {
    shell: 'NODE 2>&1 | (sleep 2; cat)',
    code: `for (let i = 0; i < 20; i++) { ${LARGE_REPORT} } console.error('bye'); process.exit(1);`,
  },
  "a tool that looks at its descriptors' modes": {
    code: `${MODES} process.stdout; process.stderr; print(modes()); report(new Error('x')); print(modes());
      (await import('node:child_process')).spawnSync('true', { stdio: 'inherit' });
      report(new Error('y')); print(modes());`,
    reports: 2,
  },
  'a tool that asks before it quits on Ctrl-C': {
    code: `process.once('SIGINT', () => print('sure?')); setInterval(() => {}, 1000); print('ready');`,
    async drive(program) {
      program.kill('SIGINT');
      await program.prints('sure?');
      program.kill('SIGINT');
    },
  },
  'a server with no shutdown of its own': {
    code: SERVER,
    async drive(program) {
      await program.get('/fail');
      program.kill('SIGTERM');
    },
    reports: 1,
  },
  'a server that finishes its requests': {
    code: `${SERVER} process.on('SIGTERM', () => { print('closing'); server.close(() => print('closed')); }).on('exit', () => print('exit'));`,
    async drive(program) {
      await program.get('/fail');
      const slow = program.get('/slow');
      await program.prints('slow');
      program.kill('SIGTERM');
      await slow;
    },
    reports: 1,
  },
  'a server that shuts down and raises the signal again, as Nest does': {
    code: `${SERVER} process.on('SIGTERM', async function stop() {
      ${REPORT_20} await new Promise((resolve) => server.close(resolve)); print('closed');
      process.off('SIGTERM', stop); process.kill(process.pid, 'SIGTERM'); });`,
    drive: signal('SIGTERM'),
    reports: 20,
  },
  'a server that cleans up only if it is the only listener, as signal-exit does': {
    code: `${SERVER} process.on('SIGTERM', function last() {
      if (process.listenerCount('SIGTERM') > 1) return;
      print('cleaned'); process.off('SIGTERM', last); process.kill(process.pid, 'SIGTERM'); }); ${REPORT_20}`,
    drive: signal('SIGTERM'),
    reports: 20,
  },
  'a server that reloads on SIGHUP': {
    code: `${SERVER} let loads = 0; process.on('SIGHUP', () => print('load ' + ++loads));`,
    async drive(program) {
      for (const load of [1, 2]) {
        program.kill('SIGHUP');
        await program.prints(`load ${load}`);
      }
      await program.get('/');
      program.kill('SIGINT');
    },
  },
  'a server that nodemon restarts': { code: SERVER, drive: signal('SIGUSR2'), reports: 0 },
  'the first process of a container, which ignores SIGTERM': {
    shell: 'unshare --user --map-root-user --pid --fork NODE',
    code: `process.kill(1, 'SIGTERM'); await sleep(3000); print('alive');
      for (const end = Date.now() + 6000; Date.now() < end; );`,
    reports: 1,
  },
  'a cluster that replaces a worker': {
    code: `import cluster from 'node:cluster';
      if (cluster.isWorker) process.on('message', () => { throw new Error('x'); }).send('up');
      else for (const end of [(worker) => worker.send('fail'), (worker) => worker.kill(), (worker) => worker.disconnect()]) {
        const worker = cluster.fork().once('message', () => end(worker));
        await new Promise((resolve) => worker.once('exit', (...how) => resolve(print(how.join()))));
      }`,
    reports: 1,
    stderr: false,
  },
  "a worker thread's error that the parent listens for": {
    code: `import { Worker } from 'node:worker_threads';
      new Worker("throw new Error('x')", { eval: true, execArgv: [] })
        .on('error', (error) => { report(error); print(error.message); }).on('exit', (code) => print('exit ' + code));`,
    reports: 1,
  },
  'a crash listener that logs and exits': {
    code: `process.on('uncaughtException', (error, origin) => { print(error.message + origin); process.exit(1); });
      setTimeout(() => { throw new Error('x'); });`,
    reports: 1,
  },
  'a crash listener that drains first, as close-with-grace does': {
    code: `${SERVER} process.once('uncaughtException', async () => { server.close(); await sleep(1500); print('drained'); process.exit(1); });
      await sleep(100); setTimeout(() => { throw new Error('x'); });`,
    reports: 1,
  },
  'an uncaughtException listener that receives a rejection': {
    code: "process.on('uncaughtException', (_, origin) => { print(origin); process.exit(1); }); Promise.reject(new Error('x'));",
    reports: 1,
  },
  "an 'exit' listener that throws": { code: "process.on('exit', () => null.x);", stderr: false },
  "a wrapper that passes on its child's signal": {
    code: "process.kill(process.pid, 'SIGTERM'); print('unreachable'); process.exit(0);",
  },
  'a wrapper that passes on a signal while it has reports to send': {
    code: "report(new Error('x')); process.kill(process.pid, 'SIGTERM'); process.exit(0);",
  },
  'a program that closes its files and raises the signal again': {
    code: `let file = fs.openSync('file', 'w'); setInterval(() => fs.writeSync(file, 'x'), 1); print('ready');
      process.once('SIGTERM', () => { report(new Error('x')); fs.closeSync(file); file = null; process.kill(process.pid, 'SIGTERM'); });`,
    drive: signal('SIGTERM'),
    reports: 1,
  },
  'a crash listener that exits with a code of its own': {
    code: "process.on('uncaughtException', () => process.exit(70)); setTimeout(() => { throw new Error('x'); });",
    reports: 1,
    differs: ['exitCode', { code: 1 }],
  },
  'a crash listener that keeps the process running': {
    code: `process.on('unhandledRejection', () => print('heard')); Promise.reject(new Error('x'));
      setTimeout(() => print('later'), 6000);`,
    reports: 1,
    differs: ['survivor', { code: 1, stdout: 'heard\n' }],
  },
  'a program that counts the SIGTERM listeners at set-up': {
    code: "process.on('SIGTERM', () => {}); print(process.listenerCount('SIGTERM'));",
    differs: ['counted', { stdout: '2\n' }],
  },
  'a program that counts the SIGTERM listeners inside its listener': {
    code: `process.on('SIGTERM', () => { print(process.listenerCount('SIGTERM')); process.exit(); });
      setInterval(() => {}, 1000); print('ready');`,
    drive: signal('SIGTERM'),
  },
  'a program that is stuck when it gets SIGTERM': {
    code: "(await import('node:child_process')).execSync('kill $PPID'); print('free'); await sleep(5000);",
    differs: ['stuck', { stdout: 'free\n' }],
  },
};
