// Tests the limits on a backend's memory while its service hangs, and reporting with a full call stack.
import { close, deliveryHandler, handle } from 'errhub';
import { expect, test } from 'vitest';
import { jsonLines, run } from '../support/child.js';
import { expectedStats } from '../support/reports.js';
import { captureStderr } from '../support/stderr.js';

test('a full queue still accepts a limited number of fatal reports', async () => {
  captureStderr();
  const backend = deliveryHandler({ name: 'hung', maxQueue: 10, send: () => new Promise(() => {}) });
  for (let count = 0; count < 10; count++) handle(backend, 'plain');
  for (let count = 0; count < 500; count++) handle(backend, 'fatal', { $severity: 'fatal' });
  expect(backend.stats()).toEqual(expectedStats({ pending: 110, dropped: 400 }));
  await close(backend, 0);
});

test.each([
  ['a backend with keepError: false', "deliveryHandler({ name: 'hung', keepError: false, send: never })"],
  ['a function that never settles', 'handlerFunc(never)'],
])('errors from a middleware can be garbage-collected while their reports wait in %s', async (_, handler) => {
  const code = `import express from 'express'; import { reportErrors, requestContext } from 'errhub/express';
    const never = () => new Promise(() => {});
    const errors = [];
    const app = express().use(requestContext()).use(() => { const error = new Error('x'); errors.push(new WeakRef(error)); throw error; })
      .use(reportErrors(${handler})).use((error, request, response, next) => response.sendStatus(500));
    const server = app.listen(0, '127.0.0.1', async () => {
      for (let i = 0; i < 30; i++) await (await fetch('http://127.0.0.1:' + server.address().port, { headers: { connection: 'close' } })).text();
      await new Promise(setImmediate);
      gc();
      console.log(errors.filter((error) => error.deref()).length);
      process.exit();
    });`;
  const { stdout } = await run(code, { flags: ['--expose-gc'] });
  expect(Number.parseInt(stdout, 10)).toBeLessThan(5);
});

test('an error handled at the call stack limit is reported even if the process exits at once', async () => {
  const { stderr } = await run(`const handler = consoleHandler();
    (function dive() { try { dive(); } catch (error) { handle(handler, error); } })();
    process.exit();`);
  expect(jsonLines(stderr)).toMatchObject([{ name: 'RangeError' }]);
});

test.each(['handle(handler, error)', 'handler.handle(error)'])(
  '%s at the call stack limit neither throws nor loses the report',
  async (call) => {
    const { stdout, stderr } = await run(`const handler = consoleHandler();
      const error = new Error('password=hunter2');
      const counts = { returned: 0, threwInside: 0 };
      (function dive() {
        try { dive(); } catch {}
        if (counts.returned === 900) return;
        try { ${call}; counts.returned++; } catch { if (counts.returned > 0) counts.threwInside++; }
      })();
      console.log(JSON.stringify(counts));`);
    expect(JSON.parse(stdout)).toEqual({ returned: 900, threwInside: 0 });
    expect(jsonLines(stderr).map(({ message }) => message)).toEqual(Array(900).fill('password=[redacted]'));
  },
);

test.each([
  ['once', ''],
  ['at every level', 'throw error;'],
  ['many times', 'for (let i = 0; i < 1200; i++) handle(handler, error);'],
])('a stack overflow that is handled %s is reported, with nothing on stderr', async (_, more) => {
  const { stdout, stderr } = await run(`const handler = new TestHandler();
    function dive() { try { dive(); } catch (error) { handle(handler, error); ${more} } }
    try { dive(); } catch {}
    console.log(JSON.stringify({ flushed: await flush(handler), isHandled: handler.count > 0 }));`);
  expect([JSON.parse(stdout), stderr]).toEqual([{ flushed: true, isHandled: true }, '']);
});

test.each(['', 'await null;'])(
  "a process's first report keeps its scope context at the call stack limit (%#)",
  async (wait) => {
    const { stderr } = await run(`const handler = consoleHandler();
    function dive() { try { dive(); } catch (error) { handle(handler, error); } }
    await runWithContext({ job: 7 }, async () => { ${wait} dive(); });`);
    expect(jsonLines(stderr)).toMatchObject([{ context: { job: 7 } }]);
  },
);

// V8's optimiser removes a call whose result is unused if it can inline the call, as it can for a bound
// function.
test('the check for free call stack space still works after V8 optimises handle', async () => {
  const { stdout } = await run(
    `const handler = new TestHandler(), error = new Error('x');
    consoleHandler();
    %PrepareFunctionForOptimization(handle);
    for (let i = 0; i < 3; i++) handle(handler, error);
    %OptimizeFunctionOnNextCall(handle);
    handle(handler, error);
    await new Promise(queueMicrotask);
    let room = 0;
    (function dive() { try { dive(); } catch {} if (++room === 200) handle(handler, error); })();
    console.log(JSON.stringify([handler.count, await flush(handler), handler.count]));`,
    { flags: ['--allow-natives-syntax'] },
  );
  expect(JSON.parse(stdout)).toEqual([4, true, 5]);
});
