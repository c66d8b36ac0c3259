import { toReport, wrap } from 'errhub';
import { expect, test } from 'vitest';
import { bytesOf, chain, linksOf } from '../support/reports.js';

const MAX_BYTES = 256 * 1024;
const contextOf = (context, limits) => toReport(new Error('x'), context, { limits }).context;

test('a chain of 10,000 keeps its outermost and root errors, and counts the omitted ones', () => {
  const links = linksOf(toReport(chain(10_000)).error);
  expect(links).toHaveLength(100);
  expect([links[0].message, links[50].message, links[99].message]).toEqual([
    'link 0',
    '[+9901 links]',
    'root',
  ]);
  expect(linksOf(toReport(chain(100)).error).map(({ name }) => name)).not.toContain('Omitted');
});

test('3,000 wraps, whose messages grow, still fit', () => {
  let error = new Error('root');
  for (let index = 0; index < 3000; index++) error = wrap(error, `step ${index}`);
  const report = toReport(error);
  expect(bytesOf(report)).toBeLessThanOrEqual(MAX_BYTES);
  expect(linksOf(report.error).at(-1).message).toBe('root');
});

test('a 10 MB message is truncated with a marker, and its stack frames are kept', () => {
  const report = toReport(new Error('m'.repeat(10_000_000)));
  const [, kept, cut] = /^(m+)… \[\+(\d+) chars\]$/.exec(report.message);
  expect(kept.length + Number(cut)).toBe(10_000_000);
  expect(Math.max(report.message.length, report.error.stack.length)).toBeLessThanOrEqual(8192);
  expect(report.error.stack).toContain('limits.test.ts');
});

test('of 1,000,000 items only the first 100 are read', () => {
  let reads = 0;
  const list = new Proxy(Array(1_000_000).fill(1), {
    get(target, key) {
      reads++;
      return target[key];
    },
  });
  expect(contextOf({ list }).list).toEqual([...Array(100).fill(1), '[+999900 items]']);
  expect(reads).toBeLessThan(1000);
});

test('truncated sets, maps, objects and aggregates show how many items were omitted', () => {
  const pairs = Array.from({ length: 150 }, (_, index) => [`k${index}`, index]);
  const { set, map, object } = contextOf({
    set: new Set(pairs.keys()),
    map: new Map(pairs),
    object: Object.fromEntries(pairs),
  });
  expect([set.at(-1), map['…'], object['…']]).toEqual(['[+50 items]', '[+50 keys]', '[+50 keys]']);
  expect(toReport(new AggregateError(pairs.map(([key]) => key))).error.errors.at(-1).message).toBe(
    '[+50 errors]',
  );
});

test('nesting is truncated at depth 8', () => {
  const context = contextOf({ a: { b: { c: { d: { e: { f: { g: { h: 1, i: { j: 1 } } } } } } } } });
  expect(context.a.b.c.d.e.f.g).toEqual({ h: 1, i: '[too deep: +1 keys]' });
});

const endless = {
  getters: (count) =>
    Object.defineProperties(
      {},
      Object.fromEntries(
        Array.from({ length: 50 }, (_, index) => [
          `k${index}`,
          { enumerable: true, get: () => count() && endless.getters(count) },
        ]),
      ),
    ),
  toJSON: (count) => ({ toJSON: () => count() && { a: endless.toJSON(count), b: endless.toJSON(count) } }),
  instances: (count) =>
    new (class Again {
      toJSON() {
        return count() && endless.instances(count);
      }
    })(),
  causes: (count) =>
    Object.defineProperty(new Error('again'), 'cause', { get: () => count() && endless.causes(count) }),
  members: (count) =>
    Object.defineProperty(new AggregateError([]), 'errors', {
      get: () => count() && [endless.members(count), endless.members(count), endless.members(count)],
    }),
  iterator: (count) =>
    ({
      *[Symbol.iterator]() {
        while (count()) yield 1;
      },
    })[Symbol.iterator](),
};

test.each(Object.keys(endless))('endless %s take bounded work, and do not affect other fields', (kind) => {
  let steps = 0;
  const count = () => ++steps;
  const report = toReport(new Error('x', { cause: endless[kind](count) }), {
    before: 1,
    value: endless[kind](count),
    after: 2,
  });
  expect(report.context).toMatchObject({ before: 1, after: 2 });
  expect(bytesOf(report)).toBeLessThanOrEqual(MAX_BYTES);
  expect(steps).toBeLessThan(200_000);
});

test('large fields are truncated first, and small ones stay complete', () => {
  const large = Object.fromEntries(
    Array.from({ length: 90 }, (_, index) => [`k${index}`, '\u0000€'.repeat(4000)]),
  );
  const report = toReport(chain(3), { ...large, orderId: 'A-1042' });
  expect(bytesOf(report)).toBeLessThanOrEqual(MAX_BYTES);
  expect(Object.keys(report.context)).toHaveLength(91);
  expect([report.context.orderId, linksOf(report.error).at(-1).message]).toEqual(['A-1042', 'root']);
});

test('truncation does not split a surrogate pair', () => {
  for (const stringLength of [40, 41]) {
    expect(contextOf({ text: '😀'.repeat(99) }, { stringLength }).text.isWellFormed()).toBe(true);
  }
});

test.each([
  [{ limits: { depth: 0 } }, /limits\.depth must be/],
  [{ limits: { deep: 3 } }, /unknown option limits\.deep/],
  [{ redact: 'password' }, /redact must be/],
])('names the bad option in %o', (options, message) => {
  expect(() => toReport('x', {}, options)).toThrow(message);
});

test.each([
  [MAX_BYTES, 29],
  [48_000, 5],
])('a context that fits in %i bytes beside its error stays whole', (bytes, fields) => {
  const context = Object.fromEntries(
    Array.from({ length: fields }, (_, index) => [`k${index}`, 'x '.repeat(4000)]),
  );
  expect(contextOf(context, { bytes })).toEqual(context);
});
