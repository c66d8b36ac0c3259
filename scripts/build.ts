// Builds dist/esm and dist/cjs, each with its own declarations.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type Plugin, rolldown } from 'rolldown';
import { entries, root, sources } from './entries.js';

process.chdir(root);
rmSync('dist', { recursive: true, force: true });

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
rmSync('dist/esm/src/cli', { recursive: true });
cpSync('dist/esm', 'dist/cjs', { recursive: true });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

// The watching thread's code travels as a string, so that it survives the program's own bundler.
const thread = await rolldown({ input: 'src/watch/thread/main.ts', platform: 'node' });
const [{ code: threadSource }] = (await thread.generate({ format: 'cjs', comments: false })).output;
await thread.close();

/** One character beyond ASCII makes V8 decode and scan the whole file in two bytes each, which slows the import. */
const asciiOnly: Plugin = {
  name: 'ascii-only',
  generateBundle(_, files) {
    const escaped = (character: string): string =>
      `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    for (const file of Object.values(files)) {
      if (file.type === 'chunk') file.code = file.code.replace(/[\u0080-\uffff]/g, escaped);
    }
  },
};

const BROWSER = 'src/browser/index';
const pathMatches = (pattern: RegExp) => (id: string) => pattern.test(id.slice(root.length));
const bundle = await rolldown({
  input: Object.fromEntries(
    entries.flatMap(({ module }) => (module === BROWSER ? [] : [[module, `${module}.ts`]])),
  ),
  platform: 'node',
  external: (id) => /^[@\w]/.test(id) && !sources.has(id) && !/\.ts$/.test(id),
  transform: { define: { THREAD_SOURCE: JSON.stringify(threadSource) } },
  plugins: [{ name: 'self-reference', resolveId: (id) => sources.get(id) }, asciiOnly],
});
for (const format of ['esm', 'cjs'] as const) {
  await bundle.write({
    format,
    dir: `dist/${format}`,
    comments: { annotation: true, jsdoc: false, legal: false },
    chunkFileNames: 'chunks/errhub-[name].js',
    // A few files load several times faster than the many that they are made of. The first is all that
    // `wrap` and its like need, so a user's bundler can drop the second as a whole.
    codeSplitting: {
      groups: [
        { name: 'errors', test: pathMatches(/^src.errors./) },
        { name: 'core', test: pathMatches(/^src.(?!integrations|relay|watch|testing.matchers|\w+\.ts)/) },
      ],
    },
  });
}
await bundle.close();

// The same source for a page, with constants in place of all that is asked about Node.
const browser = await rolldown({
  input: `${BROWSER}.ts`,
  treeshake: { moduleSideEffects: false },
  plugins: [
    {
      name: 'browser-runtime',
      load: (id) =>
        /internal.runtime\.ts$/.test(id)
          ? readFileSync('src/internal/runtime-browser.ts', 'utf8')
          : undefined,
    },
  ],
});
for (const format of ['esm', 'cjs'] as const) {
  await browser.write({
    format,
    file: `dist/${format}/${BROWSER}.js`,
    comments: { annotation: true, jsdoc: false, legal: false },
  });
}
await browser.close();

// The command is a file of its own, so that importing errhub loads none of it.
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const cli = await rolldown({
  input: 'src/cli/main.ts',
  platform: 'node',
  transform: { define: { VERSION: JSON.stringify(version) } },
});
await cli.write({ file: 'dist/cli.mjs', comments: false });
await cli.close();
chmodSync('dist/cli.mjs', 0o755);
