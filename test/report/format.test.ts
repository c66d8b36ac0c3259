import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { formatReport, toReport, wrap } from 'errhub';
import { sourceOf } from 'errhub/backend';
import { rolldown } from 'rolldown';
import { expect, test } from 'vitest';
import { scratch, startNode } from '../support/child.js';

const at = (...places) => places.map((place) => `\n    at ${place.replace('~', process.cwd())}`).join('');
const shared = [
  'route (~/node_modules/router/index.js:5:1)',
  'main (~/src/main.js:9:3)',
  'run (node:internal/main:1:1)',
];

const report = {
  id: '0123456789abcdef0123456789abcdef',
  time: '2026-01-02T03:04:05.000Z',
  severity: 'fatal',
  unhandled: true,
  name: 'AggregateError',
  message: 'import: 2 rows failed',
  context: { file: 'a.csv', rows: [1, 2] },
  user: { id: 7 },
  request: { method: 'POST', url: '/import' },
  error: {
    name: 'Error',
    message: 'import',
    wrapper: true,
    stack: `Error: import${at('load (~/src/load.js:3:9)', ...shared)}`,
    cause: {
      name: 'AggregateError',
      message: '2 rows failed',
      stack: `AggregateError${at('parse (~/src/parse.js:8:2)', ...shared)}`,
      errors: [
        {
          name: 'TypeError',
          message: 'bad',
          code: 'E_ROW',
          props: { row: 1 },
          cause: { name: 'NonError', message: '42' },
        },
        { name: 'RangeError', message: 'big', stack: `RangeError${at('/elsewhere/x.js:1:2')}` },
      ],
    },
  },
};

test('shows the headline, context and cause tree, marks application frames and collapses shared frames', () => {
  expect(`\n${formatReport(report)}`).toBe(`
FATAL (unhandled) AggregateError: import: 2 rows failed
  file:     a.csv
  rows:     [1, 2]
  $user:    { id: 7 }
  $request: POST /import
  $id:      0123456789abcdef0123456789abcdef at 2026-01-02T03:04:05.000Z

  ● import
  │ › at load (src/load.js:3:9)
  │   at route (node_modules/router/index.js:5:1)
  │ › at main (src/main.js:9:3)
  │   at run (node:internal/main:1:1)
  ● caused by AggregateError: 2 rows failed
    › at parse (src/parse.js:8:2)
      … 3 more frames, as above
    ├─● TypeError: bad [E_ROW]
    │ │ row: 1
    │ ● caused by NonError: 42
    └─● RangeError: big
        › at /elsewhere/x.js:1:2`);
});

test('the short form has the causes but no frames', () => {
  const text = formatReport(report, { stack: false });
  expect(text).toContain('TypeError: bad');
  expect(text).not.toContain('.js');
});

test('colour output dims library frames, and includes the failing source line', () => {
  const text = formatReport(toReport(new Error('look here')), { color: true });
  expect(text).toContain("formatReport(toReport(new Error('look here'))");
  expect(formatReport(report, { color: true })).toContain('\x1b[2m  at route');
});

test('untrusted text cannot forge a line or inject terminal escape codes', () => {
  const evil = 'a\r\nERROR forged\x1b[2J\x9b\u2028\u202e';
  const error = Object.assign(new Error(evil), { name: evil, code: evil, [evil]: { [evil]: evil } });
  const hostile = toReport(wrap(error, evil), {
    [evil]: evil,
    $user: { name: evil },
    $request: { url: evil },
  });
  const text = formatReport(hostile);
  expect(text.replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u2028\u202e]/u);
  expect(text).not.toMatch(/^\W*ERROR forged/m);
  expect(text).toContain('a\\r\\nERROR forged\\u001b[2J');
  expect(JSON.stringify(hostile)).not.toMatch(/[\r\n]/);
});

test('source lines are redacted, and come only from code files', () => {
  const directory = scratch();
  for (const name of ['a.js', 'a.env']) {
    writeFileSync(join(directory, name), "const password = 'hunter2';\nfail();");
  }
  expect(sourceOf({ file: join(directory, 'a.js'), line: 2, column: 1 })).toEqual({
    before: ["const password = '[redacted]';"],
    line: 'fail();',
    after: [],
  });
  expect(sourceOf({ file: join(directory, 'a.env'), line: 2, column: 1 })).toBeUndefined();
});

test('with --enable-source-maps, positions and source are the TypeScript ones', async () => {
  const cwd = scratch();
  const source = [
    "import { formatReport, toReport } from 'errhub';",
    'interface Unused {\n  a: number;\n}',
    "export const error: Error = new Error('typed');",
    'console.log(formatReport(toReport(error), { source: true }));',
  ];
  writeFileSync(join(cwd, 'app.ts'), source.join('\n'));
  const bundle = await rolldown({ input: join(cwd, 'app.ts'), external: ['errhub'] });
  await bundle.write({ file: join(cwd, 'out.mjs'), sourcemap: true });
  const { stdout } = await startNode(['--enable-source-maps', 'out.mjs'], { cwd }).ended;
  expect(stdout).toContain('app.ts:5:29');
  expect(stdout).toContain("5 │ export const error: Error = new Error('typed');");
});

test.each([
  ['a property', (inner) => toReport(Object.assign(new Error('outer'), { errorRaw: inner }))],
  ['a list in the context', (inner) => toReport(new Error('outer'), { attempts: [{ failure: inner }] })],
])('an error in %s is printed with its frames and its cause', (_, report) => {
  const text = formatReport(report(new RangeError('inner', { cause: new TypeError('root') })));
  expect(text).toMatch(/: +RangeError: inner\n +┆ .*at .*format\.test\.ts.*┆ ● caused by TypeError: root/s);
  expect(text).not.toContain('\\n');
});

test('formatReport says what to do when it is given an error', () => {
  expect(() => formatReport(new Error('x'))).toThrow('Pass toReport(error) instead');
});
