import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from './support/child.js';

const LAYERS = ['runtime', 'errors', 'report', 'hub', 'delivery', 'process', 'http', 'testing'];

function relativeImports(folder) {
  const files = readdirSync(join(root, folder), { recursive: true }).filter((name) => name.endsWith('.ts'));
  return files.flatMap((name) => {
    const from = join(folder, name);
    return [...readFileSync(join(root, from), 'utf8').matchAll(/from '(\.[^']+)'/g)].map(([, path]) => ({
      from,
      to: join(dirname(from), path),
    }));
  });
}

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
