import { installCrashHooks, noopHandler } from 'errhub';
import { describe, expect, test } from 'vitest';
import { allowConcurrentTests, jsonLines, occurrences, run, script, start } from '../support/child.js';
import { mockServer, webhookSource } from '../support/mock-server.js';

allowConcurrentTests();

const BOOM = "setTimeout(() => { throw new Error('boom'); });";
const REJECT = "Promise.reject(new Error('boom'));";
/** Without an exit of ours, this keeps the process alive until the test times out. */
const FOREVER = 'setInterval(() => {}, 1000);';

/** For a test in which the crash runs into its deadline. The report must be out well before it. */
const NEAR_DEADLINE = '{ timeoutMs: 6000 }';

/** Runs `code` with hooks that lead to a mock server. Their deadline is far off, so a busy machine costs no report. */
async function crash(
  code,
  { hooks = '{ timeoutMs: 100_000 }', fault, before = '', backend = {}, ...options } = {},
) {
  const server = await mockServer('webhook');
  if (fault) server.fault = fault;
  const setUp = `${before} const backend = ${webhookSource(server.url, backend)}; const uninstall = installCrashHooks(backend, ${hooks});`;
  const result = await run(setUp + code, options);
  return { ...result, reports: server.accepted.map(({ payload }) => payload) };
}

describe.concurrent('a crash is reported once, shown once, and exits 1', () => {
  test.each([
    ['a timer throw', BOOM, 'boom', 'uncaughtException'],
    ['a rejection', REJECT, 'boom', 'unhandledRejection'],
    ['a thrown string', "setTimeout(() => { throw 'text'; });", 'text', 'uncaughtException'],
    ['a thrown undefined', 'setTimeout(() => { throw undefined; });', 'undefined', 'uncaughtException'],
    ['a rejection with undefined', 'Promise.reject();', 'undefined', 'unhandledRejection'],
    ['a top-level await', "await Promise.reject(new Error('boom'));", 'boom', 'unhandledRejection'],
    [
      'a stack overflow',
      'setTimeout(function f() { f(); });',
      'Maximum call stack size exceeded',
      'uncaughtException',
    ],
    ['an idle listener', `process.on('uncaughtException', () => {}); ${BOOM}`, 'boom', 'uncaughtException'],
    [
      'a listener that throws',
      `process.prependListener('uncaughtException', () => null.x); ${BOOM}`,
      'boom',
      'uncaughtException',
    ],
    [
      'a listener that rethrows',
      `process.on('unhandledRejection', (e) => { throw e; }); ${REJECT}`,
      'boom',
      'unhandledRejection',
    ],
  ])('%s', async (_, code, message, origin) => {
    // Another listener has the rest of the deadline.
    const result = await crash(
      FOREVER + code,
      /process\.(?:on|prepend)/.test(code) ? { hooks: NEAR_DEADLINE } : {},
    );
    expect(result.reports).toMatchObject([
      { message, severity: 'fatal', unhandled: true, context: { origin } },
    ]);
    expect([result.code, occurrences(result.stderr, `: ${message}\n`)]).toEqual([1, 1]);
    expect(result.stderr).toContain(result.reports[0].id);
  });

  test.each([
    ['a timer', BOOM],
    ['a promise', REJECT],
    ['the scope itself', "throw new Error('boom');"],
  ])('with the async scope of %s', async (_, code) => {
    const { reports } = await crash(`runWithContext({ jobId: 7 }, () => { ${code} });`);
    expect(reports).toMatchObject([{ context: { jobId: 7 } }]);
  });

  test.each([
    ['consoleHandler', 'consoleHandler()'],
    ['a logger on stderr', "(await import('errhub/logger')).logHandler(console)"],
    ['consoleHandler on stdout', 'consoleHandler({ stream: process.stdout })'],
    ['a filter that discards it', 'handlerWithFilter(consoleHandler(), () => true)'],
  ])('and redacted, with %s', async (_, handler) => {
    const { stderr } =
      await run(`installCrashHooks(handlerWith(${handler}, { $redact: ['iban'] }), { timeoutMs: 100_000 });
      throw wrap(new Error('password=hunter2'), 'boom', { iban: 'DE89' });`);
    expect(stderr.match(/\b[\da-f]{32}\b/g)).toHaveLength(1);
    expect(stderr).not.toMatch(/hunter2|DE89/);
  });
});

describe('rejections', () => {
  test.each([
    ['throw', undefined, 1, 'fatal'],
    ['strict', undefined, 1, 'fatal'],
    ['warn', undefined, 0, 'error'],
    ['none', undefined, 0, 'error'],
    ['warn-with-error-code', undefined, 1, 'error'],
    ['throw', 'continue', 0, 'error'],
    ['strict', 'continue', 0, 'error'],
    ['none', 'exit', 1, 'fatal'],
  ])('in mode %s with rejections: %s, the code is %i', async (mode, rejections, code, severity) => {
    const result = await crash(`${REJECT} process.once('beforeExit', () => console.log('lived'));`, {
      flags: [`--unhandled-rejections=${mode}`],
      hooks: JSON.stringify({ rejections, timeoutMs: 100_000 }),
    });
    expect(result).toMatchObject({
      code,
      stdout: severity === 'error' ? 'lived\n' : '',
      reports: [{ message: 'boom', severity, unhandled: true }],
    });
    expect(occurrences(result.stderr, 'Error: boom')).toBe(1);
  });

  test('the mode may come from NODE_OPTIONS', async () => {
    expect(await crash(REJECT, { env: { NODE_OPTIONS: '--unhandled-rejections none' } })).toMatchObject({
      code: 0,
      reports: [{ severity: 'error' }],
    });
  });

  test.each(['throw', 'strict'])(
    "a top-level throw is a crash in mode %s, even with 'continue'",
    async (mode) => {
      const result = await crash(`${FOREVER} throw new Error('boom');`, {
        flags: [`--unhandled-rejections=${mode}`],
        hooks: "{ rejections: 'continue', timeoutMs: 100_000 }",
      });
      expect(result).toMatchObject({ code: 1, reports: [{ severity: 'fatal' }] });
    },
  );
});

describe("exceptions: 'continue'", () => {
  const hooks = "{ exceptions: 'continue', timeoutMs: 100_000 }";

  test("reports an error and lives on, and the host's listener runs at once", async () => {
    const before = "process.on('uncaughtException', () => console.log(String(backend.stats().pending)));";
    const result = await crash(`${BOOM} process.once('beforeExit', () => console.log('lived'));`, {
      hooks,
      before,
    });
    expect(result).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/^1\s+lived\n$/),
      reports: [{ severity: 'error', unhandled: true, context: { origin: 'uncaughtException' } }],
    });
  });

  test('leaves a rejection a crash', async () => {
    expect(await crash(FOREVER + REJECT, { hooks })).toMatchObject({
      code: 1,
      reports: [{ severity: 'fatal' }],
    });
  });
});

describe.concurrent('the process exits, whatever happens meanwhile', () => {
  test('a second crash during the flush is reported too', async () => {
    const untilSecond =
      'async () => { while (backend.stats().handled < 2) await new Promise((r) => setTimeout(r, 5)); }';
    const { code, reports } = await crash(
      "setTimeout(() => { setImmediate(() => { throw new Error('second'); }); throw new Error('first'); });",
      // Bun can finish the first flush before it runs the immediate.
      { hooks: `{ timeoutMs: 20_000, onCrash: ${untilSecond} }` },
    );
    expect([code, reports.map(({ message }) => message).sort()]).toEqual([1, ['first', 'second']]);
  });

  test('endless crashes are counted', async () => {
    const { code, stderr } = await run(`let thrown = 0;
      const enough = new Promise((resolve) => setInterval(() => {
        if (++thrown === 15) resolve();
        throw new Error('again');
      }, 1));
      installCrashHooks(handlerFunc(() => enough), { timeoutMs: 100_000 });`);
    expect([code, occurrences(stderr, 'Error: again')]).toEqual([1, 10]);
    expect(stderr).toMatch(/\d+ more uncaught errors/);
  });

  test.each([
    ['throws', "{ handle() { throw new Error('broken'); } }"],
    ['rejects', "handlerFunc(async () => { throw new Error('broken'); })"],
    ['never settles', 'handlerFunc(() => new Promise(() => {}))'],
    ['never flushes', '{ handle() {}, flush: () => new Promise(() => {}) }'],
  ])('a handler that %s', async (_, handler) => {
    const { code, stderr } = await run(`installCrashHooks(${handler}, { timeoutMs: 300 }); ${BOOM}`);
    expect([code, occurrences(stderr, 'Error: boom')]).toEqual([1, 1]);
  });

  test.each([
    ["an 'exit' listener that throws", "process.on('exit', () => null.x);"],
    ["an 'exit' listener that exits with 0", "process.on('exit', () => process.exit(0));"],
    ['a listener that throws at a second crash', `process.on('uncaughtException', () => null.x); ${REJECT}`],
  ])('%s', async (_, code) => {
    const hung = 'handlerFunc(() => new Promise(() => {}))';
    expect(
      (await run(`${code} installCrashHooks(${hung}, { timeoutMs: 300 }); ${FOREVER} ${BOOM}`)).code,
    ).toBe(1);
  });

  test('a vendor that hangs', async () => {
    const { code, stderr } = await crash(FOREVER + BOOM, {
      fault: () => 'hang',
      hooks: '{ timeoutMs: 1000, exitCode: 9 }',
    });
    expect([code, stderr]).toEqual([9, expect.stringContaining('1 report unsent at exit')]);
  });

  test('a stuck backlog, which the crash overtakes', async () => {
    const result = await crash(`for (let i = 0; i < 200; i++) handle(backend, 'stuck'); ${BOOM}`, {
      backend: { maxQueue: 100 },
      hooks: NEAR_DEADLINE,
      fault: ({ payload }) => (payload.unhandled ? undefined : 'hang'),
    });
    expect(result).toMatchObject({ code: 1, reports: [{ message: 'boom' }] });
  });

  test('the program calling process.exit(0)', async () => {
    const { code, stderr } = await crash(
      `process.on('uncaughtException', () => setImmediate(process.exit, 0)); ${BOOM}`,
      { fault: () => 'hang', hooks: NEAR_DEADLINE },
    );
    expect([code, stderr]).toEqual([1, expect.stringMatching(/Error: boom.*unsent at exit/s)]);
  });

  test.each([
    [
      'reports more',
      "async (error) => { await new Promise((r) => setTimeout(r, 50)); handle(backend, 'after ' + error.message); }",
      ['boom', 'after boom'],
    ],
    ['throws', '() => null.x', ['boom']],
    ['hangs', '() => new Promise(() => {})', ['boom']],
  ])('an onCrash that %s', async (_, onCrash, messages) => {
    const { code, reports } = await crash(BOOM, { hooks: `{ ...${NEAR_DEADLINE}, onCrash: ${onCrash} }` });
    expect([code, reports.map(({ message }) => message).sort()]).toEqual([1, messages.sort()]);
  });

  test('a closed stderr', async () => {
    const server = await mockServer('webhook');
    const { child, ended } = start(
      `installCrashHooks(compositeHandler(consoleHandler(), ${webhookSource(server.url)}), { timeoutMs: 100_000 }); process.stdin.on('data', () => { ${BOOM} });`,
      { read: false },
    );
    child.stderr.destroy();
    child.stdin.write('go');
    expect([(await ended).code, server.accepted.length]).toEqual([1, 1]);
  });
});

describe.concurrent('another listener that exits still runs, but costs no report', () => {
  const EXITS = {
    'process.exit': 'process.exit(7)',
    'a signal': "process.kill(process.pid, 'SIGKILL')",
    'a later process.exit': 'setImmediate(process.exit)',
  };
  test.each([
    ['on', 'uncaughtException', 'process.exit', BOOM],
    ['prependOnceListener', 'uncaughtException', 'a signal', BOOM],
    ['once', 'unhandledRejection', 'a later process.exit', REJECT],
    ['prependListener', 'unhandledRejection', 'process.exit', REJECT],
  ])('added by %s for %s, with %s', async (method, event, exit, code) => {
    const listen = `process.${method}('${event}', (error) => { console.log(error.message); ${EXITS[exit]}; });`;
    const isEarly = !method.startsWith('prepend');
    const result = await crash(`${FOREVER} await null; ${isEarly ? '' : listen} ${code}`, {
      before: isEarly ? listen : '',
    });
    expect(result).toMatchObject({ stdout: 'boom\n', reports: [{ message: 'boom' }] });
    expect(result.code ?? result.signal).toBe(exit === 'a signal' ? 'SIGKILL' : 1);
  });

  test('even if the vendor hangs', async () => {
    const { code, stdout } = await crash(
      `process.on('uncaughtException', () => console.log('ran')); ${BOOM}`,
      {
        fault: () => 'hang',
        hooks: '{ timeoutMs: 300 }',
      },
    );
    expect([code, stdout]).toEqual([1, 'ran\n']);
  });

  test.each([
    ['a listener', "process.on('uncaughtException', slow);", '{ timeoutMs: 100 }'],
    ['onCrash', '', '{ timeoutMs: 100, onCrash: slow }'],
  ])('%s runs to its end, even past the deadline', async (_, listen, hooks) => {
    const before =
      "const slow = () => { for (const end = Date.now() + 500; Date.now() < end; ); console.log('ran'); };";
    const { code, stdout } = await crash(listen + BOOM, { before, hooks, fault: () => 'hang' });
    expect([code, stdout]).toEqual([1, 'ran\n']);
  });

  test("one that throws a rejection again reaches the program's listener for exceptions", async () => {
    const result = await crash(`process.on('unhandledRejection', (reason) => { throw reason; });
      process.on('uncaughtException', (error) => { console.log(error.message); process.exit(); }); ${REJECT}`);
    expect(result).toMatchObject({ code: 1, stdout: 'boom\n', reports: [{ message: 'boom' }] });
    expect(result.stderr).not.toContain('errhub:');
  });

  test('and it can be removed as ever', async () => {
    const { stdout } = await crash(`const [a, b] = ['a', 'b'].map((name) => () => console.log(name));
      process.on('unhandledRejection', a).on('unhandledRejection', b);
      await new Promise(setImmediate);
      process.off('unhandledRejection', a);
      uninstall();
      console.log(String(process.listeners('unhandledRejection')[0] === b));
      ${REJECT}`);
    expect(stdout).toBe('true\nb\n');
  });

  test('and a `once` listener is still one after uninstall', async () => {
    const { stdout } = await crash(`process.once('unhandledRejection', () => {
        console.log('heard');
        setTimeout(() => console.log(String(process.listenerCount('unhandledRejection'))));
      });
      await new Promise(setImmediate);
      uninstall();
      ${REJECT}`);
    expect(stdout).toBe('heard\n0\n');
  });
});

test('in a worker, the crash is reported and the parent still gets its error event', async () => {
  const server = await mockServer('webhook');
  const worker = script(
    `installCrashHooks(${webhookSource(server.url)}, { timeoutMs: 100_000 }); ${FOREVER} ${BOOM}`,
  );
  const { code, stdout } = await run(`import { Worker } from 'node:worker_threads';
    new Worker(${JSON.stringify(worker)}).on('error', (error) => console.log(error.message)).on('exit', (code) => console.log(code));`);
  expect([code, stdout, server.accepted.length]).toEqual([0, 'boom\n1\n', 1]);
});

describe('signals', () => {
  const hooks = "{ signals: ['SIGTERM'], timeoutMs: 100_000 }";
  const TERMINATE = "handle(backend, 'pending'); process.kill(process.pid, 'SIGTERM');";

  test('SIGTERM flushes, and then ends the process as usual', async () => {
    expect(await crash(FOREVER + TERMINATE, { hooks })).toMatchObject({
      signal: 'SIGTERM',
      reports: [{ message: 'pending' }],
    });
  });

  test('what the flush could not send is announced', async () => {
    const result = await crash(FOREVER + TERMINATE, {
      hooks: "{ signals: ['SIGTERM'], timeoutMs: 200 }",
      fault: () => 'hang',
    });
    expect(result).toMatchObject({ signal: 'SIGTERM', stderr: expect.stringContaining('1 report unsent') });
  });

  test("the program's own listener decides, and hears the signal once", async () => {
    const before =
      "const alive = setInterval(() => {}, 1000); process.once('SIGTERM', () => { console.log('mine'); clearInterval(alive); });";
    expect(await crash(TERMINATE, { hooks, before })).toMatchObject({
      code: 0,
      stdout: 'mine\n',
      reports: [{ message: 'pending' }],
    });
  });
});

describe('installing', () => {
  test('a second install replaces the first, whose uninstall then does nothing', async () => {
    const { reports, stderr } = await crash(`installCrashHooks(consoleHandler()); uninstall(); ${BOOM}`);
    expect([reports, jsonLines(stderr).length]).toEqual([[], 1]);
  });

  test("after uninstall, a crash is Node's own again, even with node:domain loaded", async () => {
    expect(await crash(`import 'node:domain'; uninstall(); ${REJECT}`)).toMatchObject({
      code: 1,
      reports: [],
      stderr: expect.stringContaining('Node.js v'),
    });
  });

  test('uninstall leaves no listener', () => {
    const listeners = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);
    const before = listeners();
    installCrashHooks(noopHandler, { signals: ['SIGHUP'] })();
    expect(listeners()).toEqual(before);
  });

  test.each([
    { timeoutMs: 0 },
    { exitCode: 256 },
    { rejections: 'warn' },
    { exceptions: true },
    { onCrash: 1 },
    { signals: ['SIGKILL'] },
    { signal: 'SIGTERM' },
  ])('names the bad option in %o', (options) => {
    expect(() => installCrashHooks(noopHandler, options)).toThrow(Object.keys(options)[0]);
  });
});

test("the printout honours a backend's redact option, and a mention of the id does not replace it", async () => {
  const { stderr } = await run(`installCrashHooks(compositeHandler(
      deliveryHandler({ name: 'x', redact: ['iban'], send: async () => {} }),
      handlerFunc((_, { $id }) => console.error('reported as', $id))));
    throw annotate(new Error('boom'), { iban: 'DE89' });`);
  expect(stderr).toMatch(/Error: boom\n +iban: +\[redacted\]/);
});
