import { inspect } from 'node:util';
import { formatReport, fromReport, toReport, wrap } from 'errhub';
import { framesOf } from 'errhub/backend';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { bytesOf, linksOf } from '../support/reports.js';

const OPTIONS = { seed: 20, numRuns: 400 };

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom('a', '\ud83d', '\ude00'), maxLength: 60 }),
  fc.string({ unit: 'binary', minLength: 1 }).map((part) => part.repeat(150)),
);
const anything = fc.anything({
  key: text,
  values: [text, fc.double(), fc.boolean(), fc.constantFrom(null, undefined, Symbol('s'), () => {})],
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
});
const { thrown } = fc.letrec((tie) => ({
  thrown: fc.oneof(
    { maxDepth: 5 },
    anything,
    fc
      .tuple(text, tie('thrown'), anything)
      .map(([message, cause, data]) => Object.assign(new Error(message, { cause }), { data })),
    fc.tuple(tie('thrown'), text, anything).map(([cause, message, data]) => wrap(cause, message, { data })),
    fc.array(tie('thrown'), { maxLength: 4 }).map((errors) => new AggregateError(errors)),
  ),
}));
const context = fc.dictionary(
  fc.oneof(text, fc.constantFrom('$user', '$tags', '$request', '$fingerprint', '$redact', '__proto__')),
  anything,
);
const limits = fc.record({
  links: fc.integer({ min: 3, max: 6 }),
  items: fc.integer({ min: 1, max: 20 }),
  depth: fc.integer({ min: 1, max: 8 }),
  stringLength: fc.integer({ min: 32, max: 2000 }),
  bytes: fc.integer({ min: 4096, max: 20_000 }),
});

const isNested = (value) => typeof value === 'object' && value !== null;
const stringsIn = (value) =>
  isNested(value) ? Object.values(value).flatMap(stringsIn) : typeof value === 'string' ? [value] : [];

test('any value produces a report that survives JSON and fits the limits, and the input is not modified', () => {
  fc.assert(
    fc.property(thrown, context, limits, (error, data, chosen) => {
      const dump = () => inspect([error, data], { depth: null, maxStringLength: 50, showHidden: false });
      const before = dump();
      const report = toReport(error, data, { limits: chosen });
      expect(dump()).toBe(before);
      expect(JSON.parse(JSON.stringify(report))).toEqual(report);
      expect(JSON.stringify(report)).not.toMatch(/(?<!\\)\\ud[89a-f]/);
      expect(bytesOf(report)).toBeLessThanOrEqual(chosen.bytes);
      expect(linksOf(report.error).length).toBeLessThanOrEqual(chosen.links);
      expect(Object.keys(report.context).length).toBeLessThanOrEqual(chosen.items + 1);
      expect(Math.max(...stringsIn(report).map(({ length }) => length))).toBeLessThanOrEqual(
        chosen.stringLength,
      );
      expect(formatReport(report).replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
      expect(fromReport(report).message).toBe(report.message);
    }),
    OPTIONS,
  );
});

test('a secret never appears in a report, wherever it is nested', () => {
  const secret = fc.stringMatching(/^[a-zA-Z0-9]{4,40}$/).map((rest) => `ZQZ7${rest}`);
  const filler = fc.stringMatching(/^[a-z ]{0,150}$/);
  const shape = fc.constantFrom(
    'Bearer §',
    'password=§',
    'amqp://u:§@h',
    '/p?a=1&token=§',
    '"apiKey": "§"',
    '\nCookie: a=§',
    "insert into t values (1, '§')",
    'Failed query: select $1\nparams: §',
    'Failing row contains (1, §).',
    'mysqldump -p§',
    'glrt-§',
  );
  const record = fc.constantFrom(
    (value) => ({ sql: 'select ?', params: [value] }),
    (value) => ({ path: 'mysql', spawnargs: [`-p${value}`] }),
    (value) => ({ keyword: 'type', instancePath: '/password', data: value }),
  );
  const planted = fc.oneof(
    fc.tuple(record, secret).map(([make, value]) => make(value)),
    fc
      .tuple(fc.constantFrom('password', 'X-Api-Key', 'access_token'), secret)
      .map(([key, value]) => ({ [key]: value })),
    fc
      .tuple(filler, shape, secret, filler)
      .map(([before, form, value, after]) => `${before} ${form.replace('§', value)} ${after}`),
  );
  const hidingPlaces = [
    (value) => [value],
    (value) => ({ value }),
    (value) => new Set([value]),
    (value) => new Map([['k', value]]),
    (value) => ({ toJSON: () => value }),
    (value) => wrap(value, 'wrapped'),
    (value) => new Error('x', { cause: value }),
    (value) => new AggregateError([value]),
    (value) => Object.assign(new Error('x'), { value }),
    (value) => wrap('x', 'y', { value }),
  ];
  fc.assert(
    fc.property(
      planted,
      fc.array(fc.constantFrom(...hidingPlaces), { maxLength: 5 }),
      limits,
      (start, places, chosen) => {
        const value = places.reduce((inner, hide) => hide(inner), start);
        const steering = {
          $tags: { value },
          $user: { name: value },
          $fingerprint: [value],
          $request: { url: value },
        };
        expect(JSON.stringify(toReport(value, { value, ...steering }, { limits: chosen }))).not.toContain(
          'ZQ',
        );
      },
    ),
    { ...OPTIONS, numRuns: 2000 },
  );
});

test('a value that is redacted once, or listed in `$redact`, is redacted everywhere', () => {
  const secret = fc.stringMatching(/^[!-~]{6,90}$/).map((rest) => `ZQ7${rest}`);
  const filler = fc.stringMatching(/^[a-z ]{0,150}$/);
  const source = fc.constantFrom(
    (value) => ({ password: value }),
    (value) => ({ $redact: { values: [value] } }),
  );
  fc.assert(
    fc.property(secret, filler, source, limits, (value, before, name, chosen) => {
      const quote = `${before} ${value} ${JSON.stringify(value)} ${encodeURIComponent(value)}`;
      const error = wrap(Object.assign(new Error(quote), { [quote]: [quote] }), quote);
      const report = toReport(error, { ...name(value), note: quote }, { limits: chosen });
      expect(JSON.stringify(report)).not.toContain('ZQ');
    }),
    { ...OPTIONS, numRuns: 200 },
  );
});

test("only the `values` option of redaction changes a report's frames, class names or code", () => {
  const word = fc.stringMatching(/^[a-zA-Z][a-zA-Z\d_]{3,24}$/);
  const sources = fc.subarray([
    (value) => ({ password: value, token: [value], credentials: { key: value } }),
    (value) => ({ query: { sql: 'select ?', values: [value] } }),
    (value) => ({ issue: { path: ['password'], value }, argv: ['--token', value] }),
    (value) => ({
      $request: {
        url: `/login?key=${value}&token=${value}`,
        headers: { authorization: `Bearer ${value}`, cookie: `sid=${value}` },
      },
    }),
    (value) => ({
      $user: { name: value, email: value },
      $redact: { personal: true, keys: [value, 'code', 'name'] },
    }),
    (value) => void vi.stubEnv('API_SECRET', value).stubEnv('DATABASE_URL', `postgres://app:${value}@db`),
  ]);
  const codeOf = ({ name, error }) => [
    name,
    linksOf(error).map((node) => [node.name, node.code, framesOf(node)]),
  ];
  fc.assert(
    fc.property(word, sources, (value, chosen) => {
      const stack = `${value}: no ${value}\n    at ${value} (/app/src/${value}/send.js:1:2)\n    at http://10.0.0.1/${value}.js:3:4`;
      const error = wrap(
        Object.assign(new Error(`no ${value}`), { name: value, code: value, stack }),
        'send',
      );
      const plain = codeOf(toReport(error, {}, { redact: false }));
      const context = Object.assign({}, ...chosen.map((source) => source(value)));
      expect(codeOf(toReport(error, context))).toEqual(plain);
      vi.unstubAllEnvs();
      expect(JSON.stringify(codeOf(toReport(error, { $redact: { values: [value] } })))).not.toContain(
        `/${value}/`,
      );
    }),
    { ...OPTIONS, numRuns: 150 },
  );
});

test('a report fits its size, and reads each value at most twice', () => {
  const { tree } = fc.letrec((tie) => ({
    tree: fc.record({
      message: text,
      data: anything,
      links: fc.nat(12),
      members: fc.oneof({ maxDepth: 3 }, fc.constant([]), fc.array(tie('tree'), { maxLength: 5 })),
    }),
  }));
  const build = ({ message, data, links, members }) =>
    Array.from({ length: links }).reduce(
      (error) => wrap(error, message, { data }),
      Object.assign(new AggregateError(members.map(build), message), { data, code: message, name: message }),
    );
  fc.assert(
    fc.property(tree, text, fc.integer({ min: 4096, max: 20_000 }), (shape, words, bytes) => {
      let reads = 0;
      const many = Array(60).fill(words);
      const context = {
        counted: { toJSON: () => ++reads },
        password: 's3cr3tV4lue',
        copy: 's3cr3tV4lue',
        $user: { id: words, name: words },
        $tags: { ...many },
        $fingerprint: many,
        $request: { url: words, headers: { ...many } },
        $breadcrumbs: many.map((message) => ({ message, data: { message } })),
      };
      expect(bytesOf(toReport(build(shape), context, { limits: { bytes } }))).toBeLessThanOrEqual(bytes);
      expect(reads).toBeLessThanOrEqual(2);
    }),
    { ...OPTIONS, numRuns: 100 },
  );
});
