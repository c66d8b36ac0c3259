// A group stays the same when the code around the bug changes.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { rolldown } from 'rolldown';
import { expect, test } from 'vitest';
import { allowConcurrentTests, root, scratch, startNode } from '../support/child.js';

allowConcurrentTests();

const SHOP = `export async function findUser(name) {
  await null;
  if (name) throw new Error(\`no user \${name}\`);
}
export class Cart {
  total(item) { return item.product.price; }
}
`;

const main = (shop, beforeErrors = '') => `import fs from 'node:fs';
import { toReport } from 'errhub';
import { Cart, findUser } from './${shop}';
${beforeErrors}
for (const fail of [() => findUser('user' + 'abc'[process.pid % 3]), () => new Cart().total({})]) {
  try { await fail(); } catch (error) { console.log(toReport(error).group); }
}`;

function project(files) {
  const cwd = scratch();
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(join(cwd, name, '..'), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  return cwd;
}

async function groupsIn(cwd, args = ['main.mjs']) {
  const { stdout, stderr } = await startNode(args, { cwd }).ended;
  expect([stdout, stderr]).toEqual([expect.stringMatching(/^(?:[\da-f]{16}\n){2}$/), '']);
  return stdout;
}

const original = () => groupsIn(project({ 'shop.mjs': SHOP, 'main.mjs': main('shop.mjs') }));

test.concurrent.each([
  ['moved', 'lib/v2/shop.mjs', `\n\n${SHOP}`],
  ['given a build hash', 'shop-Bx7kQ2aZ.mjs', SHOP],
  ['reformatted', 'shop.mjs', SHOP.replace('Error(', 'Error(\n\t').replace('{ return', '{\n\treturn')],
  ['edited', 'shop.mjs', SHOP.replace('if (name)', 'if (name?.trim())').replace('.price', '.price ?? 0')],
  ['changed to concatenation', 'shop.mjs', SHOP.replace(/`.*`/, "'no user ' + name")],
])('when the file is %s', async (_, name, text) => {
  expect(await groupsIn(project({ [name]: text, 'main.mjs': main(name) }))).toBe(await original());
});

test.concurrent.each([
  ['replaced', "fs.writeFileSync('shop.mjs', '// the next release\\n'.repeat(9));"],
  ['deleted', "fs.rmSync('shop.mjs');"],
])('when the file is %s while the process runs', async (_, deploy) => {
  expect(await groupsIn(project({ 'shop.mjs': SHOP, 'main.mjs': main('shop.mjs', deploy) }))).toBe(
    await original(),
  );
});

test.concurrent.each(['es2015', 'es2022'])('when tsc compiles the file for %s', async (target) => {
  const cwd = project({ 'shop.mts': SHOP, 'main.mjs': main('dist/shop.mjs') });
  const options = ['--ignoreConfig', '--noCheck', '--target', target, '--outDir', 'dist'];
  await startNode([join(root, 'node_modules/typescript/bin/tsc'), ...options, 'shop.mts'], { cwd }).ended;
  expect(await groupsIn(cwd)).toBe(await original());
});

test.concurrent.each([
  ['bundled', {}, []],
  ['minified with a source map', { minify: true, sourcemap: true }, ['--enable-source-maps']],
])('when the program is %s', async (_, output, flags) => {
  const cwd = project({ 'shop.mjs': SHOP, 'main.mjs': main('shop.mjs') });
  const bundle = await rolldown({ cwd, input: 'main.mjs', external: ['errhub', 'node:fs'] });
  await bundle.write({ file: join(cwd, 'dist/server.mjs'), ...output });
  expect(await groupsIn(cwd, [...flags, 'dist/server.mjs'])).toBe(await original());
});

test.concurrent.each(['mts', 'mjs'])(
  'when only the bundle of .%s files and its source map are deployed',
  async (extension) => {
    const [shop, entry] = [`shop.${extension}`, `main.${extension}`];
    const cwd = project({ [shop]: SHOP, [entry]: main(shop, "toReport(new Error('in another file'));") });
    const bundle = await rolldown({ cwd, input: entry, external: ['errhub', 'node:fs'] });
    await bundle.write({ file: join(cwd, 'dist/server.mjs'), minify: true, sourcemap: true });
    for (const name of [shop, entry]) rmSync(join(cwd, name));
    expect(await groupsIn(cwd, ['--enable-source-maps', 'dist/server.mjs'])).toBe(await original());
  },
);

test.concurrent('bugs in two files stay apart when a source map has no source text', async () => {
  const cwd = project({
    'a.ts': 'export function first(x) { return x.id; }',
    'b.ts': 'export function second(x) { return x.id; }',
    'main.ts': `import { toReport } from 'errhub'; import { first } from './a'; import { second } from './b';
      for (const fail of [first, second]) try { [undefined].map(fail); } catch (error) { console.log(toReport(error).group); }`,
  });
  const bundle = await rolldown({ cwd, input: 'main.ts', external: ['errhub'] });
  await bundle.write({
    file: join(cwd, 'dist/server.mjs'),
    minify: true,
    sourcemap: true,
    sourcemapExcludeSources: true,
  });
  for (const name of ['a.ts', 'b.ts', 'main.ts']) rmSync(join(cwd, name));
  const [first, second] = (await groupsIn(cwd, ['--enable-source-maps', 'dist/server.mjs'])).split('\n');
  expect(first).not.toBe(second);
});

test.concurrent('an inline route handler keeps its group when it is reformatted or another route is added', async () => {
  const groupsFor = (routes) =>
    groupsIn(
      project({
        'main.mjs': `import { toReport } from 'errhub';
      const add = (_, route) => { try { route({}); } catch (error) { console.log(toReport(error).group); } };
      const app = { get: add, post: add };\n${routes}`,
      }),
    );
  const groups = await groupsFor("app.get('/a', (q) => q.order.id);\napp.post('/a', (q) => q.user.id);");
  const edited = `app.get('/new', () => ':('); // (unclosed
    app.get(\n"/a",\n(q) => {\n const note = '1) read'; /* ) */ /'/.test(''); return q.order.id;\n},\n); app.post('/a', function (q) { q.user.id; });`;
  expect(await groupsFor(edited)).toBe(groups);
  expect(new Set(groups.trim().split('\n')).size).toBe(2);
});
