import { setTimeout as sleep } from 'node:timers/promises';
import {
  close,
  compositeHandler,
  flush,
  handle,
  handlerFunc,
  handlerWith,
  handlerWithFilter,
  noopHandler,
} from 'errhub';
import { describe, expect, test } from 'vitest';
import { run } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { revokedProxy } from '../support/reports.js';
import { captureStderr } from '../support/stderr.js';

const error = new Error('boom');
const never = () => new Promise(() => {});

describe('a failing handler', () => {
  test('causes one redacted warning, and further failures are counted at exit', async () => {
    const { code, stderr } = await run(`
      const handler = handlerFunc(() => { throw new Error('down\\npassword=hunter2'); });
      for (let i = 0; i < 1000; i++) handle(handler, new Error('boom Bearer abc123 iban=DE89'), { $redact: ['iban'] });`);
    const rest =
      'with "down\\npassword=[redacted]"; the error was "boom Bearer [redacted] iban=[redacted]"\n';
    expect([code, stderr]).toEqual([
      0,
      `errhub: a handler failed ${rest}errhub: a handler failed 999 more times ${rest}`,
    ]);
  });

  test.each([
    ['rejects', { handle: () => Promise.reject(new Error('rejected')) }],
    [
      'throws a revoked Proxy',
      {
        handle() {
          throw revokedProxy();
        },
      },
    ],
  ])('that %s makes the next flush false, and only that one', async (_, handler) => {
    const lines = captureStderr();
    handle(handler, error);
    expect([await flush(handler), await flush(handler)]).toEqual([false, true]);
    expect(lines).toEqual([expect.stringContaining('"boom"')]);
  });

  test('that is not a handler at all does not throw', async () => {
    const lines = captureStderr();
    handle(undefined, error);
    expect([lines.length, await flush(undefined), await close(undefined)]).toEqual([1, false, false]);
  });

  test('that is missing from the call causes a warning that includes the error', () => {
    const lines = captureStderr();
    handle(error);
    expect(lines).toEqual([expect.stringMatching(/handler comes first.*"boom"/)]);
  });

  test.each([
    ['at once', (again) => again(), 1],
    ['after an await', (again) => sleep(1).then(again), 1],
    ['from a timer that it left behind', (again) => void setTimeout(again), 8],
  ])('that calls itself %s is stopped', async (_, reenter, expected) => {
    captureStderr();
    let calls = 0;
    const handler = compositeHandler(handlerFunc(() => ++calls && reenter(() => handle(handler, error))));
    handle(handler, error);
    await eventually(async () => expect(await flush(handler)).toBe(false));
    expect(calls).toBe(expected);
  });

  test('that is still running at exit causes a warning', async () => {
    const { stderr } = await run(`handle(handlerFunc(() => new Promise(() => {})), 'x');`);
    expect(stderr).toBe(
      'errhub: the process ended while a handler was still working on 1 report. Await flush(handler) before exiting\n',
    );
  });
});

describe('flush and close', () => {
  test('flush waits for async handlers, through every wrapper', async () => {
    const done = [];
    const slow = handlerFunc(() => sleep(20).then(() => done.push(1)));
    const handler = handlerWith(
      compositeHandler(
        handlerWithFilter(slow, () => false),
        noopHandler,
      ),
      {},
    );
    handle(handler, error);
    handle(handler, error);
    expect([await flush(handler), done]).toEqual([true, [1, 1]]);
  });

  test.each([
    ['a call hangs', { handle: never }],
    ['its flush hangs', { handle() {}, flush: never }],
    ['its flush rejects', { handle() {}, flush: () => Promise.reject(new Error('no flush')) }],
    ['its flush returns false', { handle() {}, flush: async () => false }],
  ])('flush is false if %s', async (_, handler) => {
    captureStderr();
    handle(handler, error);
    expect(await flush(compositeHandler(noopHandler, handler), 20)).toBe(false);
  });

  test('flush releases a batching handler whose calls wait for it', async () => {
    const waiting = [];
    const batching = {
      handle: () => new Promise((resolve) => waiting.push(resolve)),
      flush: async () => waiting.splice(0).every((resolve) => !resolve()),
    };
    handle(batching, error);
    expect(await flush(batching)).toBe(true);
  });

  test('close flushes, closes once, and warns about a later report', async () => {
    const lines = captureStderr();
    const calls = [];
    const inner = Object.fromEntries(
      ['handle', 'flush', 'close'].map((name) => [name, async () => calls.push(name) > 0]),
    );
    const handler = handlerWith(inner, {});
    expect([await close(handler), await close(handler), await close(inner)]).toEqual([true, true, true]);
    handle(handler, error);
    expect(calls).toEqual(['flush', 'close']);
    expect(lines).toEqual([expect.stringMatching(/the handler is closed.*boom/)]);
  });
});

test('a callback that is async by mistake, and rejects, does not crash the program', async () => {
  const { code, stderr } = await run(`const no = async () => { throw new Error('no'); };
    handle(handlerWith(consoleHandler(), no), Object.assign(new Error('x'), { context: no, cause: no }), { value: { toJSON: no } });`);
  expect([code, stderr]).toEqual([0, expect.stringContaining('"message":"x"')]);
});
