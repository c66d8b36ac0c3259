import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { handle, TestHandler, wrap } from 'errhub';
import { matchers } from 'errhub/matchers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { root, scratch, startNode } from '../support/child.js';
import { thrownBy } from '../support/reports.js';

expect.extend(matchers);

describe('TestHandler', () => {
  test('records errors, and clears them on reset', () => {
    const handler = new TestHandler();
    const [a, b] = [new Error('a'), wrap('x', 'b', { id: 1 })];
    handle(handler, a);
    handler.handle(b);
    expect([handler.count, handler.errors, handler.lastError, handler.lastContext]).toEqual([
      2,
      [a, b],
      b,
      { id: 1 },
    ]);
    handler.reset();
    expect([handler.count, handler.records, handler.lastError]).toEqual([0, [], undefined]);
  });

  test('waitFor resolves once enough errors have arrived, or rejects with the number received', async () => {
    const handler = new TestHandler();
    setTimeout(() => handle(handler, 'x'));
    expect(await handler.waitFor()).toHaveLength(1);
    await expect(handler.waitFor(2, 5)).rejects.toThrow('expected 2 errors within 5 ms, but got 1');
  });

  test('waitFor times out under fake timers', async () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    await expect(new TestHandler().waitFor(1, 20)).rejects.toThrow('but got 0');
  });
});

describe('toHaveHandled', () => {
  const cause = new RangeError('declined');
  const handler = new TestHandler();
  handle(handler, wrap(cause, 'charge'), { order: { id: 7 }, retry: false });
  handle(handler, 'other', { other: true });

  test('matches by message, pattern, class or identity, and by a subset of the context', () => {
    for (const expected of [undefined, 'declined', /^charge/g, RangeError, cause]) {
      expect(handler).toHaveHandled(expected, { order: { id: expect.any(Number) } });
    }
    for (const expected of ['accepted', /^declined/, TypeError, new RangeError('declined')]) {
      expect(handler).not.toHaveHandled(expected);
    }
    expect(handler).not.toHaveHandled('declined', { other: true });
    expect(new TestHandler()).not.toHaveHandled();
  });

  test.each([
    [expect.objectContaining({ code: 'X' }), expect.objectContaining({ code: 'Y' })],
    [expect.not.objectContaining({ code: 'Y' }), expect.not.objectContaining({ code: 'X' })],
    [expect.stringContaining('declined'), expect.stringMatching(/^accepted/)],
    [expect.not.stringContaining('accepted'), expect.not.stringContaining('declined')],
    [expect.any(RangeError), expect.any(TypeError)],
    [{ code: 'X' }, { code: 'X', name: 'TypeError' }],
    [({ code }) => code === 'X', ({ code }) => code === 'Y'],
  ])('matches by matcher, properties or function, and so does its negation (%#)', (matching, other) => {
    const coded = new TestHandler();
    handle(coded, wrap(Object.assign(new RangeError('declined'), { code: 'X' }), 'charge'), { id: 1 });
    expect(coded).toHaveHandled(matching, expect.objectContaining({ id: 1 }));
    expect(coded).not.toHaveHandled(matching, expect.objectContaining({ id: 2 }));
    expect(coded).not.toHaveHandled(other);
    expect(() => expect(coded).not.toHaveHandled(matching)).toThrow('not to have handled');
  });

  test('compares Sets and Maps by their contents, and rejects arguments that would match anything', () => {
    const withSet = new TestHandler();
    handle(withSet, 'x', { ids: new Set([1]) });
    expect(withSet).toHaveHandled('x', { ids: new Set([1]) });
    expect(withSet).not.toHaveHandled('x', { ids: new Set([2]) });
    for (const args of [[async () => false], [[]], [undefined, () => false]]) {
      expect(() => expect(withSet).toHaveHandled(...args)).toThrow(TypeError);
    }
  });

  test('a failure lists what was handled', () => {
    expect(thrownBy(() => expect(handler).toHaveHandled(TypeError)).message).toMatch(
      /^expected the handler to have handled an instance of TypeError\n\nIt handled:\n {2}1\. Error: charge: declined\n.*"id": 7.*\n {2}2\. NonError: other/,
    );
    expect(() => expect(handler).not.toHaveHandled('other')).toThrow(
      'not to have handled an error whose message contains "other"',
    );
    expect(() => expect({}).not.toHaveHandled()).toThrow('must be a TestHandler');
  });

  test("works in jest's default mode, where Node's own errors are from another realm", async () => {
    const directory = scratch();
    writeFileSync(
      join(directory, 'a.test.js'),
      `const { TestHandler, handleRecover } = require('errhub');
      expect.extend(require('errhub/matchers').matchers);
      const handler = new TestHandler();
      handleRecover(handler, () => require('node:fs').readFileSync('/no/such'), { id: 1 });
      test('passes', () => {
        expect(handler.lastError.code).toBe('ENOENT');
        expect(handler).toHaveHandled(Error, { id: expect.any(Number) });
        expect(handler).not.toHaveHandled(TypeError);
      });
      test('fails', () => expect(handler).toHaveHandled('something else'));`,
    );
    const config = JSON.stringify({ rootDir: directory, transform: {} });
    const { stderr } = await startNode([join(root, 'node_modules/jest/bin/jest.js'), '--config', config])
      .ended;
    expect(stderr).toContain('1 failed, 1 passed');
    expect(stderr).toMatch(/It handled:\s+1\. Error: ENOENT/);
  });
});

test("relayHandler posts, and waitFor ignores fake timers, in jest's jsdom environment", async () => {
  const directory = scratch();
  writeFileSync(
    join(directory, 'a.test.js'),
    `const { flush, handle, relayHandler } = require('errhub/browser');
    test('posts', async () => {
      window.fetch = jest.fn(async () => ({ ok: true, status: 202, headers: new Map([['errhub-relay', 'accepted']]), text: async () => '' }));
      const handler = relayHandler({ url: '/errors' });
      handle(handler, new Error('größe'));
      expect(await flush(handler)).toBe(true);
      expect(JSON.parse(fetch.mock.calls[0][1].body).message).toBe('größe');
    });
    test('times out', () => {
      jest.useFakeTimers();
      return expect(new (require('errhub').TestHandler)().waitFor(1, 20)).rejects.toThrow('but got 0');
    });`,
  );
  const config = JSON.stringify({ rootDir: directory, transform: {}, testEnvironment: 'jsdom' });
  const { stderr } = await startNode([join(root, 'node_modules/jest/bin/jest.js'), '--config', config]).ended;
  expect(stderr).toContain('2 passed, 2 total');
});
