// Builds the package: the ES modules in dist/esm and the CommonJS modules in dist/cjs, each with type
// declarations, and the CLI in dist/cli.mjs.
import { execFileSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { transformSync } from 'esbuild';
import { type InputOptions, type Plugin, rolldown } from 'rolldown';
import { entries, root, sources } from './entries.js';

process.chdir(root);
rmSync('dist', { recursive: true, force: true });

execFileSync(process.execPath, ['node_modules/typescript/bin/tsc'], { stdio: 'inherit' });
rmSync('dist/esm/src/cli', { recursive: true });
cpSync('dist/esm', 'dist/cjs', { recursive: true });
writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');

// The code of the worker thread that `watchProcess` starts is embedded in the library as a string. A separate
// worker file would be missing after the application is bundled.
const thread = await rolldown({ input: 'src/watch/thread/main.ts', platform: 'node' });
const [{ code: threadSource }] = (await thread.generate({ format: 'cjs', comments: false })).output;
await thread.close();

/**
 * A plugin that escapes all non-ASCII characters in the output. A single such character can make V8 decode
 * and scan the whole file with two bytes per character, which slows down importing errhub.
 */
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
    // Combine the source files into two shared chunks, because a few large files load several times faster
    // than many small ones. Error helpers such as `wrap` need only the `errors` chunk, so the bundler of an
    // application that uses only those helpers can drop the whole `core` chunk. That chunk includes the
    // console handler, which most applications load.
    codeSplitting: {
      groups: [
        { name: 'errors', test: pathMatches(/^src.errors./) },
        {
          name: 'core',
          test: pathMatches(/^src.(?!integrations|relay|watch|testing.matchers|\w+\.ts)|^handlers.console/),
        },
      ],
    },
  });
}
await bundle.close();

// Build `errhub/browser` from the same source files. Where a file such as runtime.ts has a runtime.browser.ts beside
// it, that file is used instead. This turns the runtime checks into constants, so that tree shaking removes the
// Node-specific code, and it leaves out the work that the relay does on the server.
const browserOptions: InputOptions = {
  treeshake: { moduleSideEffects: false },
  plugins: [
    {
      name: 'browser-variants',
      load(id) {
        const variant = id.replace(/\.ts$/, '.browser.ts');
        return existsSync(variant) && variant !== id ? readFileSync(variant, 'utf8') : undefined;
      },
    },
  ],
};
/**
 * Shortens the names of the members that are used most while a report is built. An application's bundler cannot do
 * that. A name may be listed only if no object that has it is public, stored or shared between copies of errhub.
 */
const PRIVATE_MEMBERS = `bytesLeft withShare withBudget countBytes inTextKind maxStringLength findSecrets keysOf ancestors
  copyError isComplete redaction redactor scannedMessages stringLength shouldRedact shouldRedactPerson redactItems
  learnSecrets addConfig secondPass wrapMessage isStackBorrowed stackOwner isAnyArrayBuffer isBoxedPrimitive isNativeError
  isPromise isProxy isRegExp recordLoss retryAfterMs sendNow accepts expected omitted truncate truncated nesting identify`;
const shortMembers: Plugin = {
  name: 'short-members',
  renderChunk: (code) =>
    transformSync(code, { mangleProps: new RegExp(`^(?:${PRIVATE_MEMBERS.replace(/\s+/g, '|')})$`) }).code,
};
const browser = await rolldown({ input: `${BROWSER}.ts`, ...browserOptions });
for (const format of ['esm', 'cjs'] as const) {
  await browser.write({
    format,
    file: `dist/${format}/${BROWSER}.js`,
    plugins: [shortMembers],
    // Inline the constants, which an application's bundler does not do. Names and line breaks are kept.
    minify: { compress: { target: 'es2022' }, mangle: false, codegen: { removeWhitespace: false } },
    comments: { annotation: true, jsdoc: false, legal: false },
  });
}
await browser.close();

// The CLI is bundled separately, so that an application that imports errhub loads none of the CLI's code.
// It includes the script and the style sheet of the HTML report as strings.
const { version } = JSON.parse(readFileSync('package.json', 'utf8'));
const page = await rolldown({ input: 'src/cli/html/client/main.ts', ...browserOptions });
const [{ code: pageScript }] = (await page.generate({ format: 'iife', minify: true })).output;
await page.close();
const constants = {
  VERSION: version,
  PAGE_SCRIPT: pageScript,
  PAGE_STYLE: readFileSync('src/cli/html/style.css', 'utf8'),
};
const cli = await rolldown({
  input: 'src/cli/main.ts',
  platform: 'node',
  transform: {
    define: Object.fromEntries(Object.entries(constants).map(([name, text]) => [name, JSON.stringify(text)])),
  },
});
await cli.write({ file: 'dist/cli.mjs', comments: false });
await cli.close();
chmodSync('dist/cli.mjs', 0o755);
