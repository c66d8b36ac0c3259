// The relay reads source maps as ECMA-426 defines them.
import { writeFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { join } from 'node:path';
import { framesOf } from 'errhub/backend';
import { transformSync } from 'esbuild';
import { expect, test } from 'vitest';
import { scratch } from '../support/child.js';
import { nodeAt, posted, relayWith } from './posting.js';

const map = (fields) => ({ version: 3, sources: ['cart.ts'], names: [], mappings: 'AACA', ...fields });
const json = (fields) => JSON.stringify(map(fields));
const base64 = Buffer.from(json()).toString('base64');

async function framesWith(files, ...positions) {
  const sourceMaps = scratch();
  for (const [name, text] of Object.entries(files)) writeFileSync(join(sourceMaps, name), text);
  const { reports, post } = relayWith({ sourceMaps });
  await post(posted({ error: nodeAt(...positions.map((position) => `https://a.example/a.js:${position}`)) }));
  return framesOf(reports[0].error).map(
    ({ file, line, column, inApp }) => `${file}:${line}:${column}${inApp ? '' : ' (not own)'}`,
  );
}

test.each([
  [
    'a scoped package in webpack',
    json({ sources: ['webpack://@acme/shop/./src/cart.ts?1f2a'] }),
    'src/cart.ts:2:1',
  ],
  [
    "webpack's runtime",
    json({ sources: ['webpack://shop/webpack/runtime/load script'] }),
    'webpack/runtime/load script:2:1 (not own)',
  ],
  ['sourceRoot', json({ sourceRoot: '../src' }), 'src/cart.ts:2:1'],
  ['ignoreList', json({ ignoreList: [0] }), 'ignored:cart.ts:2:1 (not own)'],
  ['x_google_ignoreList', json({ x_google_ignoreList: [0] }), 'ignored:cart.ts:2:1 (not own)'],
  ['a byte order mark', `\ufeff${json()}`, 'cart.ts:2:1'],
  ['an XSSI prefix', `)]}'garbage\n${json()}`, 'cart.ts:2:1'],
  ['segments out of order', json({ mappings: 'UAEA,VAGA,oBACA' }), 'cart.ts:6:1'],
  [
    'sections',
    JSON.stringify({
      version: 3,
      sections: [0, 4].map((column) => ({
        offset: { line: 0, column },
        map: map({ sources: [`${column}.ts`] }),
      })),
    }),
    '4.ts:2:1',
  ],
  ['code without a source', json({ mappings: 'AACA,E' }), 'https://a.example/a.js:1:6'],
  ['a null source', json({ sources: [null] }), 'https://a.example/a.js:1:6'],
  ['invalid mappings', json({ mappings: 'AA=A' }), 'https://a.example/a.js:1:6'],
])('a map with %s', async (_, text, expected) => {
  expect(await framesWith({ 'a.js.map': text }, '1:6')).toEqual([expected]);
});

test.each([
  ['inline', `//# sourceMappingURL=data:application/json;charset=utf-8;base64,${base64}`],
  ['inline without Base64', `//# sourceMappingURL=data:application/json,${encodeURIComponent(json())}`],
  ['in a file of another name', '/*# sourceMappingURL=other.map?v=2 */'],
])('a map that is %s', async (_, comment) => {
  expect(await framesWith({ 'a.js': `x();\n${comment}\n`, 'other.map': json() }, '1:6')).toEqual([
    'cart.ts:2:1',
  ]);
});

test("positions all over a large map agree with Node's own reader", async () => {
  const source = Array.from(
    { length: 2000 },
    (_, n) => `export function step${n}(order) {\n  return order.items[${n}] + 1;\n}`,
  ).join('\n');
  const { code, map: text } = transformSync(source, {
    minify: true,
    lineLimit: 20_000,
    sourcemap: true,
    sourcefile: 'a.ts',
  });
  const reference = new SourceMap(JSON.parse(text));
  const positions = code
    .split('\n')
    .slice(0, 3)
    .flatMap((_, line) => Array.from({ length: 60 }, (_, n) => [line, 5 + n * 331]));
  const expected = positions
    .map((position) => reference.findEntry(...position))
    .map((entry) => `a.ts:${entry.originalLine + 1}:${entry.originalColumn + 1}`);
  expect(
    await framesWith({ 'a.js.map': text }, ...positions.map(([line, column]) => `${line + 1}:${column + 1}`)),
  ).toEqual(expected);
});
