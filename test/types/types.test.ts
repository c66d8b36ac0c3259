import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from '../support/child.js';
import { compile } from '../support/compile.js';

test('the types accept right uses and refuse wrong ones', async () => {
  expect(await compile(['test/types/usage.ts'])).toBe('');
});

/** What the samples may use without declaring it. */
const GIVEN = `export {};
declare global {
  const handler: import('errhub').Handler;
  const error: unknown;
  const dsn: string;
  const order: { id: number; userId: string };
  function charge(order: unknown): Promise<void>;
}`;

test('every code sample in the README and the docs compiles', async () => {
  const directory = scratch();
  const pages = ['README.md', ...readdirSync(join(root, 'docs')).map((name) => `docs/${name}`)];
  const samples = pages.flatMap((page) =>
    [...readFileSync(join(root, page), 'utf8').matchAll(/^```(?:ts|js)\n(.*?)^```/gms)].map(
      ([, code], index) => [`${page.replace('/', '-')}-${index}.mts`, `${code}\nexport {};`],
    ),
  );
  expect(samples.length).toBeGreaterThan(20);
  const files = [['given.mts', GIVEN], ...samples].map(([name, code]) => {
    writeFileSync(join(directory, name), code);
    return join(directory, name);
  });
  expect(await compile(files)).toBe('');
});
