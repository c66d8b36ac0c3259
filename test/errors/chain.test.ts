import { runInNewContext } from 'node:vm';
import { findCause, forEachCause, hasCause, rootCause, wrap } from 'errhub';
import { expect, test, vi } from 'vitest';
import { chain } from '../support/reports.js';

class QuotaError extends Error {}

function visited(error) {
  const seen = [];
  forEachCause(error, (cause) => void seen.push(cause.message ?? cause));
  return seen;
}

test('forEachCause visits the outermost error first, and stops when the callback returns false', () => {
  expect(visited(wrap(new Error('b', { cause: 'c' }), 'a'))).toEqual(['a: b', 'b', 'c']);
  const visit = vi.fn(() => false);
  forEachCause(chain(3), visit);
  expect(visit).toHaveBeenCalledOnce();
  expect(visited(null)).toEqual([]);
});

test("follows verror's cause method, but does not call a function that is the cause", () => {
  class VError extends Error {
    cause() {
      return new Error('inner');
    }
  }
  expect(visited(new VError('outer'))).toEqual(['outer', 'inner']);
  const fn = vi.fn();
  expect(rootCause(new Error('x', { cause: fn }))).toBe(fn);
  expect(fn).not.toHaveBeenCalled();
});

test('follows both the error and the suppressed error of a SuppressedError', () => {
  const [error, suppressed] = [new QuotaError('dispose'), new Error('body')];
  const both = Object.assign(new Error('both'), { name: 'SuppressedError', error, suppressed });
  expect(visited(both)).toEqual(['both', 'dispose', 'body']);
  expect([rootCause(both), findCause(both, QuotaError)]).toEqual([suppressed, error]);
});

test('terminates on a cyclic, a very long and an endless cause chain', () => {
  const cyclic = new Error('a');
  cyclic.cause = new Error('b', { cause: cyclic });
  expect(visited(cyclic)).toEqual(['a', 'b']);
  let long = { message: 'root' };
  for (let index = 0; index < 200_000; index++) long = { cause: long };
  expect(rootCause(long)).toEqual({ message: 'root' });
  const endless = () => Object.defineProperty(new Error('again'), 'cause', { get: endless });
  expect(visited(endless())).toHaveLength(1000);
});

test('hasCause and findCause look through chains and aggregates, even cyclic ones', () => {
  const quota = new QuotaError('full');
  const aggregate = new AggregateError([new Error('a'), wrap(quota, 'b'), 'text']);
  aggregate.errors.push(aggregate);
  const error = wrap(aggregate, 'batch');
  expect(
    [quota, QuotaError, 'text', TypeError, new QuotaError('full')].map((wanted) => hasCause(error, wanted)),
  ).toEqual([true, true, true, false, false]);
  expect(findCause(error, QuotaError)).toBe(quota);
  expect(findCause(error, (cause) => cause.message === 'full')).toBe(quota);
  expect(
    findCause(error, function isNothing() {
      return false;
    }),
  ).toBeUndefined();
});

test("matches another realm's built-in classes", () => {
  const error = wrap(runInNewContext('new TypeError("x")'), 'y');
  expect([hasCause(error, TypeError), hasCause(error, RangeError)]).toEqual([true, false]);
});
