import { copyFileSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { scratch, startNode } from '../support/child.js';
import { mockServer } from '../support/mock-server.js';
import { backendSource, vendorNamed } from './vendors.js';

/** What a vendor is told of the group of each of the fixture's faults, when those lie at `path` in a project. */
export async function groupsAt(subpath, path) {
  const vendor = vendorNamed(subpath);
  const server = await mockServer(vendor.protocol);
  const cwd = join(scratch(), 'shop');
  mkdirSync(join(cwd, 'src'), { recursive: true });
  copyFileSync(join(import.meta.dirname, 'fixtures/faults.cjs'), join(cwd, path));
  writeFileSync(
    join(cwd, 'src/main.mjs'),
    `import * as errhub from 'errhub'; import faults from '../${path}';
    ${backendSource(vendor, 'credentials', server.url)}
    for (const [fault, error] of Object.entries(faults(errhub, 'Ann'))) errhub.handle(backend, error, { fault });
    await errhub.flush(backend, 25_000);`,
  );
  await startNode(['src/main.mjs'], { cwd }).ended;
  const sent = server.accepted.map(({ payload }) => vendor.read(payload));
  return Object.fromEntries(sent.map(({ context, group = null }) => [context.fault, group]).sort());
}
