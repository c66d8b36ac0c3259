import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root, scratch } from '../support/child.js';
import { compile } from '../support/compile.js';
import { BROWSER_SAMPLE, SAMPLES } from '../support/samples.js';

test('the types accept correct usage and reject incorrect usage', async () => {
  expect(await compile(['test/types/usage.ts'])).toBe('');
});

/** Declares the globals that the docs' code samples may use without declaring them. */
const GIVEN = `export {};
declare global {
  const handler: import('errhub').Handler;
  const error: unknown;
  const dsn: string;
  const order: { id: number; userId: string };
  function charge(order: unknown): Promise<void>;
}`;

// test/recipes.test.ts runs the JavaScript samples.
test('every TypeScript sample that stands on its own compiles', async () => {
  const directory = scratch();
  const samples = SAMPLES.filter(
    (sample) => !sample.example && sample !== BROWSER_SAMPLE && sample.language !== 'js',
  );
  expect(samples.length).toBeGreaterThan(40);
  const files = [{ name: 'given', code: GIVEN }, ...samples].map(({ name, code }) => {
    writeFileSync(join(directory, `${name}.mts`), `${code}\nexport {};`);
    return join(directory, `${name}.mts`);
  });
  expect(await compile(files)).toBe('');
});

test('every other sample is an excerpt of an example that the integration tests compile', () => {
  const excerpts = SAMPLES.filter(({ example }) => example);
  expect(excerpts.length).toBeGreaterThan(15);
  for (const { example, code } of excerpts) {
    expect(example).toMatch(
      /^examples\/hosts\/(?:lambda|nestjs|next|nitro|react-router|recipes|sveltekit|vite)\//,
    );
    expect(readFileSync(join(root, example), 'utf8')).toContain(code);
  }
});
