import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { sources } from '../scripts/entries.js';
import { root } from './support/child.js';

/** A folder may import only the folders before it. */
const LAYERS =
  'internal errors redact data context report diagnostics hub delivery crash browser relay integrations watch testing cli'.split(
    ' ',
  );
const PORTABLE = [
  '',
  '/console',
  '/logger',
  '/backend',
  '/hono',
  '/fetch',
  '/next',
  '/sentry-sdk',
  '/browser',
  '/relay',
];

const filesIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name));

/** A file without its comments and its imports of types. */
const codeOf = (file) =>
  readFileSync(join(root, file), 'utf8').replace(
    /\/\*.*?\*\/|(?<=^|\s)\/\/ [^\n]*|^(?:import|export) type [^;]*;/gms,
    '',
  );

const specifiersIn = (code) =>
  [...code.matchAll(/(?:from |(?<!typeof )import ?\(?)'([^']+)'/g)].map(([, path]) => path);

function relativeImports(folder) {
  return filesIn(folder).flatMap((from) =>
    specifiersIn(readFileSync(join(root, from), 'utf8'))
      .filter((path) => path.startsWith('.'))
      .map((path) => ({ from, to: join(dirname(from), path) })),
  );
}

/** The files that are loaded with `file`, and the packages and built-in modules that they import. */
function graphOf(file, graph = { files: new Set(), outside: [] }) {
  if (graph.files.has(file)) return graph;
  graph.files.add(file);
  for (const path of specifiersIn(codeOf(file))) {
    if (path.startsWith('.')) graphOf(join(dirname(file), path.replace(/js$/, 'ts')), graph);
    else if (sources.has(path)) graphOf(sources.get(path).slice(root.length + 1), graph);
    else graph.outside.push(`${file}: ${path}`);
  }
  return graph;
}

const withoutStrings = (code) => code.replace(/'[^'\n]*'|`[^`\n]*`/g, "''");

test('every folder of src has its place', () => {
  const folders = readdirSync(join(root, 'src')).filter((name) => !name.endsWith('.ts'));
  expect(folders.sort()).toEqual(LAYERS.toSorted());
});

test.each(LAYERS)('src/%s imports only the folders before it', (layer) => {
  const allowed = LAYERS.slice(0, LAYERS.indexOf(layer) + 1).map((name) => join('src', name, '/'));
  const imports = relativeImports(join('src', layer));
  expect(imports).not.toEqual([]);
  expect(imports.filter(({ to }) => !allowed.some((folder) => to.startsWith(folder)))).toEqual([]);
});

test('backends reach the core only through its public entry points', () => {
  expect(new Set(relativeImports('handlers').map(({ to }) => to.split(/[\\/]/)[0]))).toEqual(
    new Set(['handlers']),
  );
});

test.each(['errors', 'redact', 'data', 'context', 'report', 'diagnostics', 'hub', 'delivery', 'testing'])(
  'src/%s is plain JavaScript, and leaves the rest to src/internal',
  (folder) => {
    const ofNode =
      /\b(?:process|Buffer|builtin|setImmediate|AsyncLocalStorage|captureStackTrace)\b|\.unref\b/;
    const files = filesIn(join('src', folder)).filter((file) => !file.includes('spool/'));
    expect(files.filter((file) => ofNode.test(withoutStrings(codeOf(file))))).toEqual([]);
  },
);

test.each(PORTABLE)("errhub%s imports nothing, and uses none of Node's globals", (subpath) => {
  const { files, outside } = graphOf(sources.get(`errhub${subpath}`).slice(root.length + 1));
  const usesGlobal = (code) =>
    /(?<![.\w])(?:Buffer|setImmediate|require|__dirname)[.(]/.test(code) ||
    (/(?<![.\w])process\./.test(code) && !/import \{[^}]*\bprocess\b/.test(code));
  expect(outside).toEqual([]);
  expect([...files].filter((file) => usesGlobal(withoutStrings(codeOf(file))))).toEqual([]);
});

test('building a report imports no redaction rule, so that the browser build can leave them out', () => {
  const rulesBehind = (file) => [...graphOf(file).files].filter((name) => name.startsWith('src/redact/'));
  expect(rulesBehind('src/report/build.ts')).toEqual(['src/redact/redaction.ts']);
});

test('outside src/internal, only these files ask which runtime this is', () => {
  const asks = (file) => /\b(?:onNode|isEdgeRuntime|isNodeItself|isBrowser)\b/.test(codeOf(file));
  expect(
    filesIn('src')
      .filter((file) => !file.startsWith('src/internal/') && asks(file))
      .sort(),
  ).toEqual([
    'src/context/breadcrumbs.ts',
    'src/context/occurrence.ts',
    'src/context/scope.ts',
    'src/crash/crash-hooks.ts',
    'src/delivery/outbox.ts',
    'src/hub/receiver.ts',
    'src/integrations/hono.ts',
    'src/integrations/next.ts',
    'src/relay/index.ts',
  ]);
});

test('the watch shares a directory with the spool, and none of its code', () => {
  expect(relativeImports('src/watch').filter(({ to }) => to.startsWith('src/delivery/'))).toEqual([]);
});

test('no files import each other in a cycle, even for types', () => {
  const imports = relativeImports('src').map(({ from, to }) => [from, to.replace(/js$/, 'ts')]);
  const remaining = new Set(filesIn('src'));
  const importsRemaining = (file) => imports.some(([from, to]) => from === file && remaining.has(to));
  for (let size; size !== remaining.size; ) {
    size = remaining.size;
    for (const file of remaining) if (!importsRemaining(file)) remaining.delete(file);
  }
  expect([...remaining]).toEqual([]);
});

test('the architecture page names only files and folders that exist', () => {
  const paths = readFileSync(join(root, 'docs/architecture.md'), 'utf8').match(
    /(?<=`)(?:src|handlers|test)\/[^`]*/g,
  );
  expect(paths.filter((path) => !existsSync(join(root, path)))).toEqual([]);
});
