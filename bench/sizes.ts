// What errhub adds to a browser's bundle.
import { gzipSync } from 'node:zlib';
import { rolldown } from 'rolldown';
import { printTable } from './measure.js';

const BUNDLES = {
  '`wrap` and `defineError`': "export { defineError, wrap } from 'errhub';",
  "A page's set-up, with `handle` and `wrap`":
    "export { handle, installCrashHooks, recordPage, relayHandler, wrap } from 'errhub/browser';",
  'All of `errhub`': "export * from 'errhub';",
};

async function sizeOf(code: string): Promise<number> {
  const input = `${process.cwd()}/entry.js`;
  const entry = {
    name: 'entry',
    resolveId: (id: string) => (id === input ? id : undefined),
    load: (id: string) => (id === input ? code : undefined),
  };
  const bundle = await rolldown({ input, platform: 'browser', plugins: [entry] });
  const { output } = await bundle.generate({ minify: true });
  await bundle.close();
  return gzipSync(output[0].code).length / 1000;
}

export async function sizes(): Promise<void> {
  const rows: [string, number][] = [];
  for (const [name, code] of Object.entries(BUNDLES)) rows.push([name, await sizeOf(code)]);
  printTable('In a bundle', ['Imports', 'kB, minified and gzipped'], rows);
}
