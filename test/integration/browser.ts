// Helpers for real headless Chromium, which is configured to reach only loopback addresses.
import { execSync } from 'node:child_process';
import { onTestFinished } from 'vitest';
import { webTool } from './bundle.js';

const OFFLINE = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-quic',
  '--disable-sync',
  '--no-proxy-server',
];

/** `hostRules` can map made-up host names to 127.0.0.1. */
export async function launchChromium(...hostRules) {
  const rules = [...hostRules, 'MAP * ~NOTFOUND', 'EXCLUDE 127.0.0.1'];
  const executablePath = process.env.CHROMIUM ?? execSync('command -v chromium', { encoding: 'utf8' }).trim();
  return (await webTool('playwright-core')).chromium.launch({
    executablePath,
    args: [...OFFLINE, `--host-resolver-rules=${rules.join(', ')}`],
  });
}

/**
 * Opens a page that runs the bundle `script` as `/app.js`. The page is served from `origin`, so it can post
 * to a mock server there.
 * `errors` collects the messages that the page passes to `console.error`.
 */
export async function openPage(browser, origin, script) {
  const page = await browser.newPage();
  onTestFinished(() => page.close());
  const errors = [];
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  const html = '<link rel="icon" href="data:,"><script type="module" src="/app.js"></script>';
  await page.route(`${origin}/index.html`, (route) =>
    route.fulfill({ contentType: 'text/html', body: html }),
  );
  await page.route(`${origin}/app.js`, (route) =>
    route.fulfill({ contentType: 'text/javascript', body: script }),
  );
  await page.goto(`${origin}/index.html`);
  return { page, errors };
}
