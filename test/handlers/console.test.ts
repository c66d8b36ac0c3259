import { PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { flush, handle, wrap } from 'errhub';
import { consoleHandler } from 'errhub/console';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { jsonLines, run, start } from '../support/child.js';
import { captureStderr } from '../support/stderr.js';

afterEach(() => vi.unstubAllEnvs());

function print({ isTTY, ...options }, error = wrap(new TypeError('a\nb'), 'load', { id: 7, token: 't' })) {
  const stream = Object.assign(new PassThrough(), { isTTY });
  handle(consoleHandler({ stream, ...options }), error);
  return String(stream.read());
}

test('prints one JSON report per line, except on a terminal', () => {
  const text = print({});
  expect(text.indexOf('\n')).toBe(text.length - 1);
  expect(JSON.parse(text)).toMatchObject({
    name: 'TypeError',
    message: 'load: a\nb',
    context: { id: 7, token: '[redacted]' },
  });
  expect(JSON.parse(print({ isTTY: true, format: 'json', redact: false })).context.token).toBe('t');
  expect(print({ isTTY: true })).toContain("wrap(new TypeError('a");
});

test.each([
  [true, {}, true],
  [true, { NO_COLOR: '1' }, false],
  [true, { FORCE_COLOR: '0' }, false],
  [false, {}, false],
  [false, { FORCE_COLOR: '1' }, true],
])('on a terminal: %s, with %o, colour is %s', (isTTY, env, colored) => {
  for (const [name, value] of Object.entries({
    NO_COLOR: undefined,
    FORCE_COLOR: undefined,
    TERM: 'xterm',
    ...env,
  }))
    vi.stubEnv(name, value);
  expect(print({ isTTY, format: 'pretty' }).includes('\x1b[')).toBe(colored);
});

test('the stack option drops or reshapes frames', () => {
  expect(print({ stack: false }) + print({ stack: () => undefined, format: 'pretty' })).not.toContain(
    'console.test.ts',
  );
  expect(JSON.parse(print({ stack: ([top]) => ({ src: top.file }) })).error.cause.stack).toEqual({
    src: import.meta.filename,
  });
});

test('a broken stream causes a warning, and flush returns false', async () => {
  const lines = captureStderr();
  const handler = consoleHandler({ stream: new PassThrough().end() });
  handle(handler, 'x');
  expect([await flush(handler), lines]).toEqual([false, [expect.stringContaining('write after end')]]);
});

test.each([{ format: 'xml' }, { stream: 2 }, { stack: true }, { colour: true }])(
  'names the bad option in %o',
  (options) => {
    expect(() => consoleHandler(options)).toThrow(Object.keys(options)[0]);
  },
);

describe('on a pipe', () => {
  const BURST =
    "const handler = consoleHandler(); for (let i = 0; i < 2000; i++) handle(handler, new Error('e' + i)); console.log('handled');";

  test('2,000 reports and an immediate exit all reach a slow reader, and handle did not wait for it', async () => {
    const { child, ready } = start(`${BURST} process.exit(0);`, { read: false });
    await ready;
    let text = '';
    for await (const chunk of child.stderr) {
      text += chunk;
      await sleep(20);
    }
    expect(jsonLines(text).map(({ message }) => message)).toEqual(
      Array.from({ length: 2000 }, (_, index) => `e${index}`),
    );
  });

  test.each([
    ['', ''],
    [
      ', even after a child process made it blocking',
      "process.stderr; (await import('node:child_process')).spawnSync('true', { stdio: 'inherit' });",
    ],
  ])('a reader that never reads cannot keep a crashed process alive%s', async (_, before) => {
    const { code } = await run(
      `${before} ${BURST} installCrashHooks(handler, { timeoutMs: 300 }); throw new Error('crash');`,
      { read: false },
    );
    expect(code).toBe(1);
  });

  test('a closed stderr causes no loop, and flush returns false', async () => {
    const { child, ended } = start(
      `process.stdin.once('data', async () => { ${BURST} process.exitCode = (await flush(handler)) ? 0 : 3; });`,
      { read: false },
    );
    child.stderr.destroy();
    child.stdin.end('go');
    expect((await ended).code).toBe(3);
  });
});
