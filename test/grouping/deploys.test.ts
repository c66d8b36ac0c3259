// A group stays the same when the code around the bug changes.
import { mkdirSync, writeFileSync } from 'node:fs';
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
