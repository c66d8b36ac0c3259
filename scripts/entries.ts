import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The absolute path of the repository's root directory, with a trailing slash. */
export const root: string = fileURLToPath(new URL('..', import.meta.url));

const manifest: { exports: Record<string, string | { import: string }> } = JSON.parse(
  readFileSync(`${root}package.json`, 'utf8'),
);

/**
 * The entry points in the `exports` of package.json. Each has its import specifier, such as `errhub/console`,
 * and its module path without an extension, such as `handlers/console`.
 */
export const entries: { specifier: string; module: string }[] = Object.entries(manifest.exports).flatMap(
  ([subpath, target]) =>
    typeof target === 'string'
      ? []
      : { specifier: `errhub${subpath.slice(1)}`, module: target.import.slice('./dist/esm/'.length, -3) },
);

/**
 * Maps each import specifier, such as `errhub/console`, to its TypeScript source file. The build and the
 * tests use this map, because they would otherwise resolve the specifier to `dist/`.
 */
export const sources: Map<string, string> = new Map(
  entries.map(({ specifier, module }) => [specifier, `${root}${module}.ts`]),
);
