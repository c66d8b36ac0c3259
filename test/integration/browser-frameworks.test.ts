// Production builds of React Router, Vue and a webpack bundle, in Chromium. The React app runs behind nginx.
import { spawn } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { framesOf } from 'errhub/backend';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/eventually.js';
import { closedPort, mockServer } from '../support/mock-server.js';
import { launchChromium } from './browser.js';
import { viteBuild } from './bundle.js';
import { compile, example, serve, take } from './hosts.js';
import { sh } from './project.js';

let directory;
let browser;
beforeAll(async () => {
  // Browsers send `Sec-Fetch-Site` to 127.0.0.1, but not to an ordinary host on plain HTTP.
  [directory, browser] = await Promise.all([
    example('react-router'),
    launchChromium('MAP shop.test 127.0.0.1'),
  ]);
  await compile(directory);
});
afterAll(() => browser?.close());

async function start() {
  const webhook = await mockServer('webhook');
  const server = await serve(directory, ['--import', 'tsx', 'server.ts'], { REPORTS_URL: webhook.url });
  const context = await browser.newContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const printed = [];
  page.on('console', (message) => message.type() === 'error' && printed.push(message.text()));
  /** Waits for `count` reports, and for any that should not come. */
  async function reports(count) {
    const first = await take(webhook, count);
    await sleep(500);
    return [...first, ...(await take(webhook, 0))];
  }
  return { server, page, printed, reports };
}

async function behindNginx({ url }, edit = (text) => text) {
  const { port } = new URL(await closedPort());
  const config = readFileSync(join(directory, 'nginx.conf'), 'utf8')
    .replace('8080', port)
    .replace('http://127.0.0.1:3000', url);
  writeFileSync(join(directory, 'test.conf'), edit(config));
  const nginx = spawn('nginx', ['-p', directory, '-c', 'test.conf', '-g', 'master_process off;'], {
    env: { PATH: `${process.env.PATH}:/usr/sbin` },
  });
  onTestFinished(() => void nginx.kill('SIGKILL'));
  await eventually(() => fetch(`http://127.0.0.1:${port}`));
  return `http://shop.test:${port}`;
}

test('the example reports a render error, a loader error and an offline error once each', async () => {
  await viteBuild(directory);
  const { server, page, printed, reports } = await start();
  await page.goto(await behindNginx(server));
  for (const name of ['Cart', 'Order', 'Gone']) await page.getByText(name).click();
  const online = await reports(2);

  // The relay cannot be reached until the page has been reloaded.
  await page.context().setOffline(true);
  await page.getByText('Save').click();
  await page.reload().catch(() => {});
  await page.context().setOffline(false);
  await eventually(() => page.reload());
  const all = [...online, ...(await reports(1))];

  const lines = readFileSync(join(directory, 'src/routes.tsx'), 'utf8').split('\n');
  const messages = ['the cart has no items', 'the order is archived', 'the draft was not saved'];
  expect(all).toMatchObject(
    messages.map((message) => ({
      message,
      source: { file: 'src/routes.tsx', line: lines.findIndex((line) => line.includes(message)) + 1 },
      user: { id: 'ann' },
      release: '1.4.0',
    })),
  );
  expect(all[0].context.componentStack).toMatch(
    /^\s+at Cart \(src\/routes\.tsx:\d+:\d+\).* at Shop \(src\/routes\.tsx:/s,
  );
  for (const message of messages.slice(0, 2))
    expect(printed.filter((text) => text.includes(message))).toHaveLength(1);
  await eventually(async () => expect(await page.evaluate('localStorage.length')).toBe(0));
});

test('a report that could not be sent before a reload is sent after it', async () => {
  const { server, page, reports } = await start();
  await page.route('**/errors', (route) => route.abort());
  await page.goto(server.url);
  await Promise.all([page.waitForEvent('requestfailed'), page.getByText('Cart').click()]);
  const [saved] = await page.evaluate('Object.values(localStorage)');
  await page.goto('about:blank');
  await page.unroute('**/errors');
  await page.goto(server.url);
  expect(await reports(1)).toMatchObject([{ id: JSON.parse(saved).id }]);
  await eventually(async () => expect(await page.evaluate('localStorage.length')).toBe(0));
});

test("behind nginx's default settings, the server says once how to fix them", async () => {
  const { server, page } = await start();
  await page.goto(await behindNginx(server, (config) => config.replace(/proxy_set_header.*/g, '')));
  for (const name of ['Cart', 'Order'])
    await Promise.all([page.waitForResponse('**/errors'), page.getByText(name).click()]);
  await eventually(() =>
    expect(server.output).toMatch(/^errhub: relay: [^\n]*proxy_set_header Host \$http_host\)\n$/),
  );
});

test("Vue's errors in a render, a hook and a click are reported and printed once each", async () => {
  await viteBuild(directory, 'vue');
  const { server, page, printed, reports } = await start();
  await page.goto(server.url);
  await page.click('#click');
  const messages = ['failed in click', 'failed in hook', 'failed in render'];
  expect((await reports(3)).sort((a, b) => a.message.localeCompare(b.message))).toMatchObject(
    messages.map((message) => ({
      message,
      context: { component: 'PriceTag', parentComponents: ['ShopPage'] },
      source: { file: 'vue/PriceTag.vue', line: 6 },
    })),
  );
  expect(printed.map((text) => /failed in \w+/.exec(text)?.[0]).sort()).toEqual(messages);
});

test.each(['source-map', 'inline-source-map'])(
  "webpack's %s is applied, and its runtime is not own code",
  async (devtool) => {
    rmSync(join(directory, 'dist'), { recursive: true, force: true });
    mkdirSync(join(directory, 'dist'));
    writeFileSync(join(directory, 'dist/index.html'), '<script src="/main.js"></script>');
    writeFileSync(join(directory, 'broken.cjs'), "exports.load = 1;\nthrow new Error('broken module');");
    writeFileSync(
      join(directory, 'entry.cjs'),
      "const { installCrashHooks, relayHandler } = require('errhub/browser');\ninstallCrashHooks(relayHandler({ url: '/errors' }));\nrequire('./broken.cjs');",
    );
    const config = {
      mode: 'production',
      entry: './entry.cjs',
      devtool,
      output: { uniqueName: '@acme/shop' },
      optimization: { concatenateModules: false },
    };
    await sh(
      directory,
      process.execPath,
      '-e',
      `require('webpack')(${JSON.stringify(config)}, (error) => { if (error) throw error; })`,
    );
    const { server, page, reports } = await start();
    await page.goto(server.url);
    const frames = framesOf((await reports(1))[0].error).map(({ file, line, inApp }) =>
      inApp ? `${file}:${line}` : file,
    );
    expect(frames.slice(0, 3)).toEqual(['broken.cjs:2', 'webpack/bootstrap', 'entry.cjs:3']);
  },
);
