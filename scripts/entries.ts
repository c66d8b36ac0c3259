import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

/** The checkout's top folder. */
export const root: string = fileURLToPath(new URL('..', import.meta.url));

const manifest: { exports: Record<string, string | { import: string }> } = JSON.parse(
  readFileSync(`${root}package.json`, 'utf8'),
);

/** Every entry point in package.json: `errhub/console` is the module `handlers/console`. */
export const entries: { specifier: string; module: string }[] = Object.entries(manifest.exports).flatMap(
  ([subpath, target]) =>
    typeof target === 'string'
      ? []
      : { specifier: `errhub${subpath.slice(1)}`, module: target.import.slice('./dist/esm/'.length, -3) },
);

/** Where each entry point's source is, for tools that would otherwise resolve it to `dist/`. */
export const sources: Map<string, string> = new Map(
  entries.map(({ specifier, module }) => [specifier, `${root}${module}.ts`]),
);
