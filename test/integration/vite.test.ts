// The Vite and React example, built for production, from Chromium to all four vendors.
import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { vendorNamed } from '../handlers/vendors.js';
import { root } from '../support/child.js';
import { eventually } from '../support/eventually.js';
import { mockServer } from '../support/mock-server.js';
import { launchChromium } from './browser.js';
import { viteBuild } from './bundle.js';
import { compile, example, serve } from './hosts.js';

const VENDORS = ['sentry', 'bugsnag', 'rollbar', 'airbrake'].map(vendorNamed);
const SDKS = ['@sentry', '@bugsnag', '@airbrake', 'rollbar'];
const FAULTS = {
  pay: 'the cart is empty',
  save: 'the wish was not saved',
  reviews: 'show reviews',
  cart: 'the cart has no items',
  leave: 'the session was not closed',
};

let directory;
let browser;
beforeAll(async () => {
  [directory, browser] = await Promise.all([example('vite'), launchChromium()]);
  await compile(directory);
  for (const name of SDKS) {
    rmSync(join(directory, 'node_modules', name), { force: true });
    symlinkSync(join(root, 'node_modules', name), join(directory, 'node_modules', name));
  }
});
afterAll(() => browser?.close());

/** Builds and serves the app, clicks each button, and returns the events that each vendor received. */
async function visit(...flags) {
  await viteBuild(directory, ...flags);
  const assets = join(directory, 'dist/assets');
  for (const name of readdirSync(assets)) if (name.startsWith('reviews')) rmSync(join(assets, name));
  const servers = await Promise.all(VENDORS.map(({ protocol }) => mockServer(protocol)));
  const imports = VENDORS.map(({ factory, subpath }) => `import { ${factory} } from 'errhub/${subpath}';`);
  const backends = VENDORS.map(
    ({ factory, credentials }, index) =>
      `${factory}(${JSON.stringify({ ...credentials(servers[index].url), release: 'server-9' })})`,
  );
  writeFileSync(
    join(directory, 'handler.ts'),
    `${imports.join('')} import { compositeHandler } from 'errhub'; export const handler = compositeHandler(${backends});`,
  );
  const { url } = await serve(directory, ['--import', 'tsx', 'server.ts']);
  const map = readdirSync(assets).find((name) => name.endsWith('.map'));
  expect((await fetch(`${url}/assets/${map}`)).status).toBe(404);

  const page = await browser.newPage();
  for (const [index, button] of Object.keys(FAULTS).entries()) {
    await page.goto(url);
    await page.click(`#${button}`);
    await eventually(() =>
      expect(servers.map(({ accepted }) => accepted.length)).toEqual(Array(4).fill(index + 1)),
    );
  }
  await page.close();
  await sleep(500);
  return servers.map(({ accepted }) => accepted.map(({ payload }) => payload));
}

test('each error arrives once, points to its source line, and keeps its group in a new build', async () => {
  const source = readFileSync(join(directory, 'src/shop.tsx'), 'utf8').split('\n');
  const lineOf = (words) => source.findIndex((line) => line.includes(`'${words}'`)) + 1;
  const payloads = await visit();
  for (const [index, vendor] of VENDORS.entries()) {
    expect(payloads[index].map(vendor.read)).toMatchObject(
      Object.entries(FAULTS).map(([button, words]) => ({
        links: expect.arrayContaining([expect.stringContaining(words)]),
        frames: expect.toSatisfy(
          ([{ file, line }]) => file.endsWith('src/shop.tsx') && line === lineOf(words),
        ),
        deployment: expect.arrayContaining(['1.4.0']),
        steps: expect.arrayContaining([`click button#${button}`]),
      })),
    );
  }
  const [[sentry], [bugsnag], [rollbar], [airbrake]] = payloads;
  const chrome = expect.stringContaining('Chrome');
  expect([sentry, bugsnag, rollbar, airbrake]).toMatchObject([
    { platform: 'javascript', request: { headers: { 'user-agent': chrome } } },
    { app: { type: 'browser' }, device: { userAgent: chrome } },
    { client: { javascript: { browser: chrome } } },
    { context: { userAgent: chrome } },
  ]);
  expect(sentry.server_name).toBeUndefined();
  expect(sentry.exception.values[0].stacktrace.frames.at(-1).context_line).toBe(
    source[lineOf(FAULTS.pay) - 1],
  );

  writeFileSync(join(directory, 'src/shop.tsx'), `console.debug('a new line');\n${source.join('\n')}`);
  const groupsIn = ([, events]) => events.map(({ groupingHash }) => groupingHash);
  expect(new Set(groupsIn(payloads)).size).toBe(5);
  expect(groupsIn(await visit('--minify', 'false'))).toEqual(groupsIn(payloads));
});
