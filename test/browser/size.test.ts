import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { root } from '../support/child.js';

test('the basic browser bundle is under 18 kB, minified and gzipped', async () => {
  const contents = "export { installCrashHooks, recordPage, relayHandler } from 'errhub/browser';";
  const { outputFiles } = await build({
    stdin: { contents, resolveDir: root },
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
  });
  expect(gzipSync(outputFiles[0].contents).length).toBeLessThan(18_000);
});
