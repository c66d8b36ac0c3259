// The recipes for SvelteKit and Nitro, built for production.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { root } from '../support/child.js';
import { compile } from '../support/compile.js';
import { mockServer } from '../support/mock-server.js';
import { example, serve, take } from './hosts.js';
import { sh } from './project.js';

async function reportsOf(name, recipe, tool, args) {
  const [directory, webhook] = await Promise.all([example(name), mockServer('webhook')]);
  await sh(directory, 'env', 'NODE_ENV=production', `node_modules/.bin/${tool}`, 'build');
  const flags = ['--module', 'preserve', '--skipLibCheck', '--typeRoots', join(root, 'node_modules/@types')];
  expect(await compile([recipe], { cwd: directory, flags })).toBe('');
  const { url } = await serve(directory, args, { REPORTS_URL: webhook.url, HOST: '127.0.0.1' });
  expect([(await fetch(`${url}/none`)).status, (await fetch(`${url}/orders/7`)).status]).toEqual([404, 500]);
  return take(webhook, 1);
}

test("SvelteKit reports a route's error at its own line, and no 404", { timeout: 600_000 }, async () => {
  expect(
    await reportsOf('sveltekit', 'src/hooks.server.ts', 'vite', ['--enable-source-maps', 'build']),
  ).toMatchObject([
    {
      context: { orderId: '7' },
      request: { route: '/orders/[id]' },
      error: { stack: expect.stringMatching(/^.*\n.*src\/routes\/orders\/\[id]\/\+server.ts:6:/) },
    },
  ]);
});

test("Nitro reports a route's own error, and no 404", { timeout: 600_000 }, async () => {
  expect(await reportsOf('nitro', 'plugins/errors.ts', 'nitro', ['.output/server/index.mjs'])).toMatchObject([
    { name: 'RangeError', request: { route: '/orders/:id' } },
  ]);
});
