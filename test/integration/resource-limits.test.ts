// Runs each part of errhub under each resource limit. The application must keep running, and each report must
// be delivered or stored on disk.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { backendSource, VENDORS } from '../handlers/vendors.js';
import { allowConcurrentTests, scratch, script, whenTestFinished } from '../support/child.js';
import { mockServer, webhookSource } from '../support/mock-server.js';

allowConcurrentTests();
vi.setConfig({ maxConcurrency: 5 });

const inNamespace = (mount) =>
  `exec unshare --user --map-root-user --mount bash -c '${mount}; exec "$0" "$@"' NODE`;

/**
 * The resource limits. `shell` is the command line. `during` wraps the code that reports, and runs after the
 * set-up.
 * The reports must be delivered. Only when `fault` takes the service down is it enough to store them on disk.
 */
const RESOURCE_LIMITS = {
  'no free file descriptors': {
    shell: 'ulimit -n 200; exec NODE',
    during: (act) => `const taken = [];
      try { for (;;) taken.push(fs.openSync('/dev/null')); } catch {}
      ${act}; await sleep(2500); for (const fd of taken) fs.closeSync(fd);`,
  },
  'a full directory': {
    shell: inNamespace('mount -t tmpfs -o size=4k none data; head -c 4096 /dev/zero > data/full'),
  },
  'a directory that cannot be written': { shell: inNamespace('mount -t tmpfs -o ro none data') },
  'a directory that is deleted': {
    during: (act) => `${act}; fs.rmSync('data', { recursive: true });`,
  },
  'a directory that is deleted during an outage': {
    during: (act) =>
      `${act}; await sleep(300); fs.rmSync('data', { recursive: true }); print('went on'); process.exit();`,
    fault: () => ({ status: 503 }),
  },
  'a slow stderr': {
    during: (act) => `process.stderr.write('x'.repeat(2 ** 20)); ${act};`,
    stderr: (stream) => sleep(3000).then(() => text(stream)),
  },
  'a closed stderr': { stderr: (stream) => stream.destroy() && '' },
  'a slow name look-up': {
    host: 'localhost',
    during: (act) => `const dns = (await import('node:dns')).default;
      dns.lookup = (name, options, done) =>
        setTimeout(() => (options.all ? done(null, [{ address: '127.0.0.1', family: 4 }]) : done(null, '127.0.0.1', 4)), 3500);
      ${act};`,
  },
  'a call stack at its limit': {
    during: (act) => `const act = (now) => { if (now) { ${act} } }; act(false); let depth = 0;
      (function dive() { try { dive(); } catch {} if (++depth === 100) act(true); })();`,
  },
};

const OPTIONS = { spool: 'data', sendTimeoutMs: 60_000 };
const REPORT = "for (const name of ['one', 'two', 'three']) handle(backend, new Error('fault ' + name))";
const THREE = ['fault one', 'fault two', 'fault three'];

const vendorPart = (vendor, form) => ({
  protocol: vendor.protocol,
  setUp: (url) => backendSource(vendor, form, url, OPTIONS),
});

/**
 * The parts of errhub under test. `setUp` declares `backend`, and `act` creates the reports that `expected`
 * lists. Loggers write to the file `log`.
 */
const PARTS = {
  ...Object.fromEntries(VENDORS.map((vendor) => [vendor.subpath, vendorPart(vendor, 'credentials')])),
  "the program's Sentry client": vendorPart(VENDORS[0], 'client'),
  'a backend that uses fetch': { setUp: (url) => `const backend = ${webhookSource(url, OPTIONS)};` },
  'the console': { setUp: () => 'const backend = consoleHandler();', isOnStderr: true },
  pino: {
    setUp: () => `import pino from 'pino'; import { pinoHandler } from 'errhub/pino';
      const backend = pinoHandler(pino(pino.destination({ fd: fs.openSync('log', 'a'), sync: false })));`,
  },
  winston: {
    setUp: () => `import winston from 'winston'; import { winstonHandler } from 'errhub/winston';
      const stream = fs.createWriteStream('', { fd: fs.openSync('log', 'a') });
      const backend = winstonHandler(winston.createLogger({ transports: [new winston.transports.Stream({ stream })] }));`,
  },
  OpenTelemetry: {
    setUp:
      () => `import { LoggerProvider, SimpleLogRecordProcessor } from '@opentelemetry/sdk-logs'; import { otelHandler } from 'errhub/otel';
      const log = fs.openSync('log', 'a');
      const exporter = { export: ([{ body }], done) => (fs.writeSync(log, body), done({ code: 0 })), shutdown: async () => {}, forceFlush: async () => {} };
      const backend = otelHandler({ provider: new LoggerProvider({ processors: [new SimpleLogRecordProcessor({ exporter })] }) });`,
  },
  'the crash hooks': {
    setUp: (url) =>
      `const backend = ${webhookSource(url, OPTIONS)}; installCrashHooks(backend, { timeoutMs: 20_000 });
      let crash; new Promise((resolve) => (crash = resolve)).then(() => { throw new Error('fault one'); });`,
    act: 'crash()',
    expected: ['fault one'],
    code: 1,
  },
  'the process watcher': {
    setUp: (url) => `import { watchProcess } from 'errhub/watch';
      const backend = ${webhookSource(url, OPTIONS)}; watchProcess(backend, { directory: 'data', stallMs: 300 });
      // The thread has started once it has written. Without a record, it gets ten seconds.
      const record = () => fs.readdirSync('data').map((name) => fs.statSync('data/' + name).mtimeMs).join();
      for (let first = record(), left = 200; record() === first && left > 0; left--) await sleep(50);`,
    act: 'for (const end = Date.now() + 2000; Date.now() < end; );',
    expected: ['EventLoopBlocked'],
  },
};

const PRELUDE = `import fs from 'node:fs';
  const print = (text) => fs.writeSync(1, text + '\\n');
  const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));`;

const filesIn = (directory) =>
  existsSync(directory)
    ? readdirSync(directory).map((name) => readFileSync(join(directory, name), 'utf8'))
    : [];

describe.concurrent.each(Object.entries(RESOURCE_LIMITS))('%s', (name, shortage) => {
  test.for(Object.entries(PARTS))('%s', async ([, part]) => {
    const {
      shell = 'exec NODE',
      during = (act) => `${act};`,
      host = '127.0.0.1',
      stderr: read = text,
    } = shortage;
    const { act = REPORT, expected = THREE, code = 0 } = part;
    const vendor = await mockServer(part.protocol ?? 'webhook');
    if (shortage.fault) vendor.fault = shortage.fault;
    const cwd = scratch();
    mkdirSync(join(cwd, 'data'));
    const main = script(`${PRELUDE} ${part.setUp(vendor.url.replace('127.0.0.1', host))}
      ${during(act)} print('went on'); await sleep(300); await flush(backend, 30_000);`);
    const child = spawn('bash', ['-c', shell.replace('NODE', '"$0" "$1"'), process.execPath, main], { cwd });
    whenTestFinished(() => void child.kill('SIGKILL'));
    const [[exitCode], stdout, stderr] = await Promise.all([
      once(child, 'exit'),
      text(child.stdout),
      read(child.stderr),
    ]);

    // A crash may end the process before it prints "went on".
    expect([exitCode, code !== 0 || stdout.includes('went on')], stderr.slice(-2000)).toEqual([code, true]);
    if (part.isOnStderr && name === 'a closed stderr') return;
    const log = existsSync(join(cwd, 'log')) ? readFileSync(join(cwd, 'log'), 'utf8') : '';
    const arrived = [log, part.isOnStderr && stderr, ...vendor.accepted.map((arrival) => arrival.text)];
    const kept = shortage.fault ? filesIn(join(cwd, 'data')) : [];
    const missing = expected.filter((words) => ![...arrived, ...kept].join().includes(words));
    expect(missing, stderr.slice(-2000)).toEqual([]);
  });
});
