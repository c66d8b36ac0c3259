import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { handle, TestHandler, wrap } from 'errhub';
import { matchers } from 'errhub/matchers';
import { describe, expect, test } from 'vitest';
import { root, scratch, startNode } from '../support/child.js';
import { thrownBy } from '../support/reports.js';

expect.extend(matchers);

describe('TestHandler', () => {
  test('records, and forgets at reset', () => {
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

  test('waitFor resolves when there are enough, or says how many came', async () => {
    const handler = new TestHandler();
    setTimeout(() => handle(handler, 'x'));
    expect(await handler.waitFor()).toHaveLength(1);
    await expect(handler.waitFor(2, 5)).rejects.toThrow('expected 2 errors within 5 ms, but got 1');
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
