// Builds dist/esm and dist/cjs, each with its own declarations.
import { execFileSync } from 'node:child_process';
import { cpSync, rmSync, writeFileSync } from 'node:fs';
import { rolldown } from 'rolldown';
import { entries, root, sources } from './entries.js';

process.chdir(root);
rmSync('dist', { recursive: true, force: true });

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
cpSync('dist/esm', 'dist/cjs', { recursive: true });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

const bundle = await rolldown({
  input: Object.fromEntries(entries.map(({ module }) => [module, `${module}.ts`])),
  platform: 'node',
  external: (id) => /^[@\w]/.test(id) && !sources.has(id) && !/\.ts$/.test(id),
  plugins: [{ name: 'self-reference', resolveId: (id) => sources.get(id) }],
});
for (const format of ['esm', 'cjs'] as const) {
  await bundle.write({
    format,
    dir: `dist/${format}`,
    comments: false,
    chunkFileNames: 'chunks/errhub-[name].js',
    // One file loads several times faster than the fifty that it is made of.
    codeSplitting: {
      groups: [
        {
          name: 'core',
          test: (id) => /[\\/]src[\\/](?!http|testing.matchers|\w+\.ts)/.test(id.slice(root.length - 1)),
        },
      ],
    },
  });
}
await bundle.close();
