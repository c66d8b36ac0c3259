// What errhub adds to a browser's bundle.
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { printTable } from './measure.js';

const BUNDLES = {
  '`wrap` and `defineError`': "export { defineError, wrap } from 'errhub';",
  'Crash hooks, `relayHandler` and `recordPage`':
    "export { installCrashHooks, recordPage, relayHandler } from 'errhub/browser';",
  'All of `errhub/browser`': "export * from 'errhub/browser';",
  'All of `errhub`': "export * from 'errhub';",
  "Bugsnag's browser SDK": "export { default } from '@bugsnag/js';",
};

async function sizeOf(contents: string): Promise<number> {
  const stdin = { contents, resolveDir: process.cwd() };
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'esm', write: false });
  return gzipSync(outputFiles[0]?.contents ?? '').length / 1000;
}

export async function sizes(): Promise<void> {
  const rows: [string, number][] = [];
  for (const [name, code] of Object.entries(BUNDLES)) rows.push([name, await sizeOf(code)]);
  printTable('In a bundle', ['Imports', 'kB, minified and gzipped'], rows);
}
